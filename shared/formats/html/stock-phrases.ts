import { oneOf, startingWith, wholly } from "./phrases.ts";

// Wording that sites put around any text. Each is tested against one short line, never against a whole paragraph.

export const LABEL = wholly(
  "advert(?:isement)?s?|ads?|sponsored|anzeige|werbung|publicidade?|publicité|pubblicità|реклама|广告",
  "(?:\\d+ )?comments|share(?: this)?(?: article| story| post| on \\w+)?|tweet|like this|loading",
  "teilen|(?:artikel|beitrag|seite) (?:teilen|drucken)|drucken|nach oben|zurück(?: zur .*)?|partager|compartir|condividi|udostępnij|поделиться|reklama",
  "add to (?:cart|bag|basket|wishlist|compare)|quick (?:view|add|shop)|click to expand|(?:show|load|view|see) (?:more|less|all)|reply|quote",
  "skip to .{1,30}|back to top|table of contents|(?:story|article) continues.*|continue reading.*",
);

export const CREDIT = oneOf(
  "^\\W?(?:photo|image|picture|illustration)s?(?: credits?| source)?(?::| by | courtesy| via )",
  "^\\W?(?:(?:titel|symbol|archiv)?(?:fotos?|bild(?:er|quelle|nachweis)?)|grafik|imagen|crédit(?: photo)?|фото) ?:|^fot\\. ",
  "^\\W?(?:credit:|©|copyright (?:©|\\d))",
);

/** Leads a link to another page. */
export const POINTER = startingWith(
  "read (?:more|also|next)|read:|see also|also (?:read|see|on)|related|more(?::| on| from)|watch:|recommended|don.t miss",
  "must read|up next|sign up|subscribe|follow (?:us|me)|click here|tags?:|tagged|filed under|posted (?:in|on|by)",
  "lesen sie|lies auch|auch (?:interessant|lesenswert|spannend)|mehr (?:zum thema|dazu|lesen)|(?:zum )?weiterlesen|schlagw(?:orte|örter)",
  "lire aussi|à lire|voir aussi|leia|veja também|le[ae] (?:también|además|más)|(?:te|le) puede interesar|leggi|lees ook|läs (?:också|mer)",
  "czytaj (?:też|także|również|więcej)|zobacz (?:też|także|również)|читайте|смотрите также",
);

/** Asks the reader to follow, write or subscribe. */
export const APPEAL = oneOf(
  "follow (?:us|him|her|me|@|\\S+ \\S+ on)|on (?:twitter|facebook|instagram)|newsletter|subscribe|sign up",
  "folgen sie uns|folge uns|abonnier|suivez-nous|abonnez-vous|síguenos|suscríb|seguici|obserwuj nas|подписывайтесь",
  "can be reached|originally (?:published|appeared)|first appeared|appeared first",
);

export const DATELINE = /^by |\b(?:19|20)\d\d\b|min(?:ute)?s? read/i;

export const COMMENTS_HEADING = startingWith(
  "(?:\\d+|one|no) (?:comments?|responses? to|replies|thoughts? on|kommentare?|commentaires?|coment[aá]rios?)",
  "comments \\(?\\d+|(?:leave|post) a (?:comment|reply)|join the (?:discussion|conversation)",
  "(?:customer|reader) (?:reviews|comments)$",
  "(?:schreibe?|hinterlasse?) einen kommentar|kommentar (?:verfassen|schreiben|hinterlassen)|kommentare$|\\d+ (?:gedanken|antworten) (?:zu|auf)",
  "laisser un commentaire|deja (?:un comentario|una respuesta)|lascia un commento|dodaj komentarz|добавить комментарий",
);

export const MORE_HEADING = wholly(
  "(?:related|recommended|similar|popular|recent|trending|more) (?:posts?|articles?|stories|news|content|products|coverage)",
  "related|you (?:may|might)(?: also)? (?:like|enjoy|be interested in)|more (?:from|on this) .{1,40}|recommended for you",
  "read (?:next|more|also)|keep reading|up next|most (?:read|popular|viewed)|recently viewed",
  "(?:customers|people) also .{1,20}|frequently bought together|about the authors?|share this(?: \\w+)?",
  "(?:ähnliche|verwandte|weitere|neueste|beliebte) (?:beiträge|artikel|themen|meldungen|nachrichten|produkte|rezepte)|meistgelesen",
  "mehr (?:zum thema|aus .{1,30})|(?:das )?könnte (?:sie|dich|ihnen|dir|euch) (?:auch )?(?:interessieren|gefallen)|auch interessant|lesen sie auch|zum weiterlesen|über (?:den autor|die autorin)",
  "(?:à )?lire aussi|sur le même (?:sujet|thème)|articles (?:similaires|liés)|(?:noticias|artículos|notas) relacionad[ao]s|(?:también )?te puede interesar",
  "articoli correlati|leia também|gerelateerde (?:artikelen|berichten)|(?:zobacz|czytaj) (?:też|także|również)|читайте также|相关(?:文章|阅读|推荐|新闻)|関連記事",
  "(?:subscribe to|sign up for) (?:our|the) .{0,30}newsletter",
);

export const NEEDS_SCRIPT = oneOf(
  "(?:enable|turn on|activate|requires?|without) javascript|javascript (?:is |must be )?(?:required|disabled|enabled)",
  "^loading\\W*$",
);
