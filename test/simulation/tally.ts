const SEEDS_SHOWN = 8;

/** The outcome of many histories, by profile and check. */
export class Tally {
  played = 0;
  violated = 0;
  #profiles = new Map();

  add(seed, profile, violation, milliseconds) {
    const entry = this.#profiles.get(profile) ?? { played: 0, milliseconds: 0, seeds: {} };
    this.#profiles.set(profile, entry);
    this.played++;
    entry.played++;
    entry.milliseconds += milliseconds;
    if (!violation) return;
    this.violated++;
    entry.seeds[violation.check] ??= [];
    entry.seeds[violation.check].push(seed);
  }

  summary() {
    return `${this.violated} of ${this.played} histories violate a check`;
  }

  table() {
    return [...this.#profiles].flatMap(([profile, { played, milliseconds, seeds }]) => {
      const violated = Object.values(seeds).flat().length;
      const each = (milliseconds / played).toFixed(1);
      return [
        `${profile.padEnd(14)} ${violated} of ${played}, ${each} ms of CPU each`,
        ...Object.entries(seeds).map(
          ([check, list]) =>
            `    ${check.padEnd(22)} ${list.length}, seeds ${list.slice(0, SEEDS_SHOWN).join(' ')}`,
        ),
      ];
    });
  }
}
