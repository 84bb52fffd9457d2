import { expect, test } from "vitest";
import { readNamedColumns } from "../../data/table/named-columns.js";
import { openText } from "../../data/table/open.js";
import { seconds } from "../support/numbers.js";

const timesIn = (header, cells, time = {}) => [
  ...readNamedColumns(
    openText(Buffer.from([`${header},f`, ...cells.map((cell) => `${cell},50000`), ""].join("\n")), "log.csv"),
    { numbers: { f: {} }, time },
    [],
  ).time,
];
const MIDNIGHT = seconds("2024-01-01T00:00:00Z");
const origin = MIDNIGHT - 86_400;

test.each([
  ["ISO", "time", ["2023-12-31T23:59:58Z", "2024-01-01T00:00:01.5Z"], {}],
  ["ISO with no zone", "time", ["2023-12-31 23:59:58", "2024-01-01 00:00:01.5"], {}],
  ["ISO with zones", "time", ["2024-01-01T05:29:58+05:30", "2023-12-31T19:00:01.5-0500"], {}],
  ["a local clock", "time", ["2024-01-01 01:59:58", "2024-01-01 02:00:01.5"], { utcOffset: 2 }],
  ["a date and a time", "date,time", ["31/12/2023,23:59:58", "01/01/2024,00:00:01.5"], {}],
  ["a date that stands still", "date,time", ["2023-12-31,23:59:58", "2023-12-31,00:00:01.5"], {}],
  ["hhmmss", "date,time", ["20231231,235958", "20240101,000001.5"], {}],
  ["year, day and seconds", "year,doy,seconds", ["2023,365,86398", "2023,365,86401.5"], {}],
  ["seconds that wrap", "time", ["86398", "1.5"], { origin }],
  ["seconds past 86,400", "time", ["86398", "86401.5"], { origin }],
  ["Unix seconds", "time", ["1704067198", "1704067201.5"], {}],
  ["Unix milliseconds", "timestamp", ["1704067198000", "1704067201500"], {}],
  ["GPS week and seconds, 18 s ahead", "gps_week,gps_seconds", ["2295,86416", "2295,86419.5"], {}],
  ["a ten-bit week", "gps_week,tow", ["247,86416", "247,86419.5"], { origin }],
  ["GPS seconds", "gps_time", ["1388102416", "1388102419.5"], { scale: "gps" }],
  ["seconds of the week beside a date", "date,tow", ["2023-12-31,86416", "2024-01-01,86419.5"], {}],
  ["GPST", "GPST", ["2024/01/01 00:00:16", "2024/01/01 00:00:19.5"], {}],
  ["a zone in the header", "time (UTC+2)", ["2024-01-01 01:59:58", "2024-01-01 02:00:01.5"], {}],
  ["a date that turns while the seconds count on", "date,seconds", ["2023-12-31,86398", "2024-01-01,86401.5"], {}],
  ["stated milliseconds", "date,time (msec)", ["2023-12-31,86398000", "2024-01-01,1500"], {}],
  ["milliseconds by name", "TimeMS", ["86398000", "86401500"], { origin }],
  ["hours since a stated origin", "time (hours since 2024-01-01)", [String(-2 / 3600), String(1.5 / 3600)], {}],
  ["Excel's days", "time", [String(45292 - 2 / 86400), String(45292 + 1.5 / 86400)], {}],
  ["six columns", "year,month,day,hour,minute,second", ["2023,12,31,23,59,58", "2024,1,1,0,0,1.5"], {}],
  ["a date and three columns", "date,hour,minute,second", ["2023-12-31,23,59,58", "2024-01-01,0,0,1.5"], {}],
  ["an order in the header", "time,mm/dd/yyyy", ["23:59:58,12/31/2023", "00:00:01.5,01/01/2024"], {}],
])("times as %s run over New Year", (_, header, cells, options) => {
  expect(timesIn(header, cells, options)).toEqual([MIDNIGHT - 2, MIDNIGHT + 1.5]);
});

test("day and month that could be either name the setting", () => {
  const cells = ["03/04/2024,10:00:00", "03/04/2024,10:00:01"];
  expect(() => timesIn("date,time", cells)).toThrow(/line 2: .*flights\.date_order/);
  expect(timesIn("date,time", cells, { dateOrder: "mdy" })[0]).toBe(seconds("2024-03-04T10:00:00Z"));
});

test.each([
  ["time", ["100", "101"], /flights\.time_origin/],
  ["time", ["2023-02-28T10:00:00Z", "2023-02-29T10:00:00Z"], /line 3/],
  ["year,doy,seconds", ["2023,366,5"], /no day 366/],
  ["gps_time", ["1388102416"], /flights\.time_scale/],
  ["gps_week,tow", ["247,86416"], /flights\.time_origin/],
  ["time (local)", ["2024-01-01 10:00:00"], /flights\.utc_offset/],
  ["date,seconds", ["2024-01-01,86419"], /"s" or "week-s"/],
  ["date,seconds", ["2024-01-02,500000"], /days after their date/],
  ["year,month,day,hour,minute", ["2024,2,30,1,1"], /no day 30 of month 2/],
])("%s as %j is refused", (header, cells, cause) => {
  expect(() => timesIn(header, cells)).toThrow(cause);
});
