/** A place in a host's queue, and once started one of its slots. It lapses if its process stops renewing it. */
export interface Ticket {
  id: string;
  started: boolean;
  expires: number;
}

/** A robots.txt, reduced to its records in their plain spelling. */
export interface RobotsText {
  lines: string[];
}
