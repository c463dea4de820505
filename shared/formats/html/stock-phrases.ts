import { oneOf, startingWith, wholly } from "./phrases.ts";

// Wording that sites put around any text. Each is tested against one short line, never against a whole paragraph.

export const LABEL = wholly(
  "advert(?:isement)?s?|ads?|sponsored|anzeige|werbung|publicidade?|publicité|pubblicità|реклама|广告",
  "(?:\\d+ )?comments|share(?: this)?(?: article| story| post| on \\w+)?|tweet|like this|loading",
  "skip to (?:main )?content|back to top|table of contents|(?:story|article) continues.*|continue reading.*",
);

export const CREDIT = oneOf(
  "^\\W?(?:photo|image|picture|illustration)s?(?: credits?| source)?(?::| by | courtesy| via )",
  "^\\W?(?:credit:|©|copyright (?:©|\\d))",
);

/** Leads a link to another page. */
export const POINTER = startingWith(
  "read (?:more|also|next)|read:|see also|also (?:read|see|on)|related|more(?::| on| from)|watch:|recommended|don.t miss",
  "must read|up next|sign up|subscribe|follow (?:us|me)|click here|tags?:|tagged|filed under|posted (?:in|on|by)",
  "lesen sie|lire aussi|à lire|leia|lee también|leggi|читайте",
);

/** Asks the reader to follow, write or subscribe. */
export const APPEAL = oneOf(
  "follow (?:us|him|her|me|@|\\S+ \\S+ on)|on (?:twitter|facebook|instagram)|newsletter|subscribe|sign up",
  "can be reached|originally (?:published|appeared)|first appeared|appeared first",
);

export const DATELINE = /^by |\b(?:19|20)\d\d\b|min(?:ute)?s? read/i;

export const COMMENTS_HEADING = startingWith(
  "(?:\\d+|one|no) (?:comments?|responses? to|replies|thoughts? on|kommentare?|commentaires?|coment[aá]rios?)",
  "comments \\(?\\d+|(?:leave|post) a (?:comment|reply)|join the (?:discussion|conversation)",
  "(?:customer|reader) (?:reviews|comments)$",
);

export const MORE_HEADING = wholly(
  "(?:related|recommended|similar|popular|recent|trending|more) (?:posts?|articles?|stories|news|content|products|coverage)",
  "related|you (?:may|might)(?: also)? (?:like|enjoy|be interested in)|more (?:from|on this) .{1,40}|recommended for you",
  "read (?:next|more|also)|keep reading|up next|most (?:read|popular|viewed)|recently viewed",
  "(?:customers|people) also .{1,20}|frequently bought together|about the authors?|share this(?: \\w+)?",
  "(?:subscribe to|sign up for) (?:our|the) .{0,30}newsletter",
);

export const NEEDS_SCRIPT = oneOf(
  "(?:enable|turn on|activate|requires?|without) javascript|javascript (?:is |must be )?(?:required|disabled|enabled)",
  "^loading\\W*$",
);
