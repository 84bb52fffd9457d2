import type { LevellingModel } from "./line-corrections.js";

/** The table `[levelling]`, which several stages read. */

export interface LevellingSettings {
  readonly levelling: {
    readonly model: LevellingModel | "joint";
    readonly hold?: readonly string[];
    readonly microlevel: boolean;
    readonly microlevel_limit?: number;
    readonly microlevel_wavelength?: number;
  };
}
