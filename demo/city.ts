export interface City {
  id: number;
  name: string;
  /** An ISO 3166 code. */
  country: string;
  population: number;
  /** The server changes it with every save. A city that was added here has none yet. */
  rev?: number;
}

/** What the user can edit. */
export const FIELDS = ['name', 'population'] as const;

/** Stands in for a country code, to ask for every city. */
export const WORLD = 'world';
