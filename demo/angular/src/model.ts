export interface Customer {
  id: number;
  name: string;
}

export interface Order {
  id: number;
  /** The server counts this up with each change, and refuses a change to an older one. */
  rev: number;
  customerId: number | null;
  title: string;
  note: string | null;
}

export interface Line {
  id: number;
  orderId: number;
  product: string;
  quantity: number;
  price: number;
}

/** The body of a 422. */
export interface Refusal {
  errors: Record<string, string>;
}

export const PAGE_SIZE = 10;
