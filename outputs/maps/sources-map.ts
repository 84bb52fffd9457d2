import { cosDegrees, sinDegrees } from "../../data/angles.js";
import { positionsOf } from "../../data/earth.js";
import { plural } from "../../data/errors.js";
import { type Projection, projectAll } from "../../data/projection.js";
import { northOnMap } from "../../stages/gridding/layout.js";
import type { SourceFindings } from "../../stages/sources/find-sources.js";
import type { Source } from "../../stages/sources/source.js";
import { type Content, formatRound, type Markup, markup } from "../markup.js";
import { NEGATIVE, POSITIVE } from "./colours.js";
import { type Contoured, drawContours } from "./contour-map.js";
import { haloed, INK, type MapLayers, type Sheet, toPage } from "./sheet.js";

/** The compact sources over the contours of F, and their directions on a stereonet. */

const RADIUS = 84;
/** The length of a level magnetisation's line on the map. */
const LEVEL_LENGTH = 30;
const NUMBERS = "#9c1a2a";

/** As palaeomagnetists draw them: filled if it points down, and open if up. */
function sign(x: number, y: number, inclination: number, size: number): Markup {
  if (Number.isNaN(inclination))
    return markup`<path d="M${x - size} ${y - size}l${2 * size} ${2 * size}m0 ${-2 * size}l${-2 * size} ${2 * size}" stroke="${INK}" stroke-width="1.6"/>`;
  return inclination >= 0
    ? markup`<circle cx="${x}" cy="${y}" r="${size}" fill="${POSITIVE}" stroke="${INK}" stroke-width=".8"/>`
    : markup`<circle cx="${x}" cy="${y}" r="${size}" fill="#fff" stroke="${NEGATIVE}" stroke-width="1.8"/>`;
}

function star(x: number, y: number, inclination: number): Markup {
  const corners = Array.from({ length: 10 }, (_, k) => {
    const reach = k % 2 ? 3.2 : 8;
    return markup`${x + reach * sinDegrees(36 * k)} ${y - reach * cosDegrees(36 * k)} `;
  });
  return markup`<path d="M${corners}z" fill="${inclination >= 0 ? "#f2b705" : "#fff"}" stroke="${INK}" stroke-width=".8"/>`;
}

/** A direction on Schmidt's equal-area net, about its centre with north up. Both hemispheres share it. */
export function onNet({ inclination, declination }: SourceFindings["mainField"]): [number, number] {
  const reach = RADIUS * Math.sqrt(1 - sinDegrees(Math.abs(inclination)));
  return [reach * sinDegrees(declination), -reach * cosDegrees(declination)];
}

type Spot = readonly number[];

/** Where a number is tried: degrees clockwise from the top, and then letter heights from its sign. The farther ones get a leader. */
const BEARINGS = [45, 315, 135, 225, 90, 270, 0, 180];
const [BESIDE, LED] = [1.1, 2.4];
/** Letter heights from all else, so that a number beside its sign is plainly nearest to that one. */
const CLEAR = 1.3 * BESIDE;

/** The middle of each place's number: clear of the signs and the other numbers, and plainly its own. Undefined if there is no room. */
export function spotsForNumbers(places: readonly (Spot | undefined)[], size: number): (Spot | undefined)[] {
  const signs = places.filter((place) => place !== undefined);
  const taken: Spot[] = [];
  const apart = (a: Spot, b: Spot): number => Math.hypot(a[0] - b[0], a[1] - b[1]) / size;
  return places.map((place) => {
    if (!place) return undefined;
    const spot = [BESIDE, LED]
      .flatMap((reach) =>
        BEARINGS.map((bearing) => [
          place[0] + reach * size * sinDegrees(bearing),
          place[1] - reach * size * cosDegrees(bearing),
        ]),
      )
      .find((own) => [...signs, ...taken].every((other) => other === place || apart(own, other) > CLEAR));
    if (spot) taken.push(spot);
    return spot;
  });
}

function numbers(places: readonly (Spot | undefined)[], size: number): Markup {
  const spots = spotsForNumbers(places, size);
  const leaders = spots.map((spot, k) => {
    const place = places[k];
    if (!spot || !place) return undefined;
    const [right, down] = [0, 1].map((axis) => spot[axis] - place[axis]);
    const isLed = Math.hypot(right, down) > (size * (BESIDE + LED)) / 2;
    return isLed && markup`M${place[0] + 0.15 * right} ${place[1] + 0.15 * down}l${0.6 * right} ${0.6 * down}`;
  });
  const texts = spots.map(
    (spot, k) => spot && markup`<text x="${spot[0]}" y="${spot[1] + 0.36 * size}">${k + 1}</text>`,
  );
  return markup`<path d="${leaders}" stroke="${NUMBERS}" stroke-width=".6"/><g font-size="${size}" text-anchor="middle" fill="${NUMBERS}">${haloed(texts)}</g>`;
}

function stereonet({ list, mainField }: SourceFindings): Content {
  const places = list.map((source) => (source.isDipole ? onNet(source) : undefined));
  const rings = [30, 60].map((inclination) => markup`<circle r="${-onNet({ inclination, declination: 0 })[1]}"/>`);
  const keys: [Markup, string][] = [
    [sign(8, 0, 1, 4), "Magnetised downward"],
    [sign(8, 0, -1, 4), "Magnetised upward"],
    [star(8, 0, mainField.inclination), `Main field, ${mainField.inclination >= 0 ? "downward" : "upward"}`],
    [sign(8, 0, Number.NaN, 3.5), "No dipole fits"],
  ];
  return markup`<g transform="translate(${RADIUS + 8} ${RADIUS + 16})"><g fill="none" stroke="#aaa" stroke-width=".6">${rings}<path d="M${-RADIUS} 0H${RADIUS}M0 ${-RADIUS}V${RADIUS}"/></g>
<circle r="${RADIUS}" fill="none" stroke="${INK}"/><text y="${-RADIUS - 5}" text-anchor="middle" font-size="11">N</text>${star(...onNet(mainField), mainField.inclination)}
${places.map((place, k) => place && sign(...place, list[k].inclination, 3.4))}${numbers(places, 9)}
<text y="${RADIUS + 13}" text-anchor="middle" font-size="9">Equal area; rings at 30° and 60°</text></g>
${keys.map(([own, text], k) => markup`<g transform="translate(0 ${2 * RADIUS + 46 + 16 * k})">${own}<text x="22" y="4" font-size="11">${text}</text></g>`)}`;
}

export function drawSourcesMap(
  sheet: Sheet,
  projection: Projection,
  found: SourceFindings,
  ground: Contoured | undefined,
): MapLayers {
  const { list } = found;
  const positions = positionsOf(list);
  const { x, y } = toPage(sheet, projectAll(projection, positions));
  const { east, north } = northOnMap(projection.crs, positions);
  const pointer = ({ inclination, declination }: Source, k: number): Content => {
    const [toNorth, toEast] = [cosDegrees(declination), sinDegrees(declination)].map(
      (part) => LEVEL_LENGTH * cosDegrees(inclination) * part,
    );
    return markup`M${x[k]} ${y[k]}l${toNorth * east[k] + toEast * north[k]} ${toEast * east[k] - toNorth * north[k]}`;
  };
  const pointers = list.map((source, k) => source.isDipole && pointer(source, k));
  const contours = ground && drawContours(sheet, ground, { unit: "nT", isFine: true });
  const dipoles = list.filter(({ isDipole }) => isDipole).length;
  return {
    subtitle: `Compact sources and their magnetisation; ${plural(list.length, "source")}, of which a dipole fits ${formatRound(dipoles)}; each bar is the direction seen from above${contours?.note.replace("contours", "contours of F") ?? ""}`,
    below: contours?.drawing,
    above: markup`<path d="${pointers}" fill="none" stroke="${INK}" stroke-width="2" stroke-linecap="round"/>${list.map(({ inclination }, k) => sign(x[k], y[k], inclination, 5))}
${numbers(
  list.map((_, k) => [x[k], y[k]]),
  13,
)}`,
    legend: () => stereonet(found),
    legendWidth: 2 * RADIUS + 28,
  };
}
