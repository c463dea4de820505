/** A place in a host's queue, and once started one of its slots. It lapses if its process stops renewing it. */
export interface Ticket {
  id: string;
  started: boolean;
  expires: number;
}

/** What one robots.txt asks of one crawler (RFC 9309). */
export interface RobotsRules {
  /** Most specific first, and Allow before Disallow among equals, so the first match decides. */
  rules: { allow: boolean; pattern: string }[];
  crawlDelayMs: number;
  sitemaps: string[];
}
