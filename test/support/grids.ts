import { fromFile } from "geotiff";
import proj4 from "proj4";

/** The cells of a GeoTIFF in UTM zone 19 north that are not blank, as another reader places them. */
export async function cellsOf(file) {
  const image = await (await fromFile(file)).getImage();
  const [values] = await image.readRasters();
  const [[west, north], [width, height]] = [image.getOrigin(), image.getResolution()];
  const toDegrees = proj4("+proj=utm +zone=19 +datum=WGS84", "WGS84");
  return [...values.entries()]
    .filter(([, value]) => Number.isFinite(value) && Math.abs(value) < 1e30 && value !== image.getGDALNoData())
    .map(([cell, value]) => {
      const [column, row] = [cell % image.getWidth(), Math.floor(cell / image.getWidth())];
      const [longitude, latitude] = toDegrees.forward([west + (column + 0.5) * width, north + (row + 0.5) * height]);
      return { latitude, longitude, value };
    });
}

/** All the values of a GeoTIFF, from the north-west, with NaN for a blank. */
export async function valuesOf(file) {
  const image = await (await fromFile(file)).getImage();
  const [values] = await image.readRasters();
  const isBlank = (value) => !(Math.abs(value) < 1e30) || value === image.getGDALNoData();
  return Array.from(values as Float32Array, (value) => (isBlank(value) ? Number.NaN : value));
}
