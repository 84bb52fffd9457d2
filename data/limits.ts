/** Sizes past which input is refused. Each is far above real use; docs/formats.md lists them. */
export const LIMITS = {
  /** Bytes in one line of a table. */
  lineLength: 1 << 20,
  columns: 4096,
  /** Bytes that are read at once, after unpacking: a file, or one flight of a large one. */
  fileSize: 2_000_000_000,
  /** Bytes in a file that is read in parts. */
  streamedSize: 200_000_000_000,
  /** Beyond `fileSize`, a gzip file may unpack to this many times its own size. Real logs reach about 20. */
  packing: 100,
  /** Bytes in a workbook's sheet, a survey file or a saved calibration, after unpacking. */
  smallFileSize: 200_000_000,
  jsonSize: 500_000_000,
  gridNodes: 16_000_000,
  /** In an autopilot's log. */
  compasses: 8,
} as const;

/** Bytes of text. They decide how a large file is read. */
export const STREAMING = {
  /** From this size a file is read a flight at a time. With no flights, it is read some lines at a time from the second. */
  byFlights: 64_000_000,
  byLines: 256_000_000,
  /** What one thread looks through at a time. */
  block: 16_000_000,
  /** Short flights and lines are read together, up to about this much. */
  part: 16_000_000,
};
