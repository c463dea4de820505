import { expect, test } from "vitest";
import { extract, page, paragraphs, sentence, sitePage } from "./pages.ts";

const LOGIN_FORM = `<form action="/session"><label>Email</label><input name="email"><label>Password</label><input type="password">
  <button>Sign in</button><a href="/reset">Forgot your password?</a></form>`;
const UNNAMED_BANNER = "<div><p>We use cookies.</p><button>Accept</button></div>";
const titled = (title: string, body: string) => page(body, `<title>${title}</title>`);

test.each([
  [
    "bot challenge",
    titled(
      "Just a moment...",
      `<noscript>Enable JavaScript and cookies to continue</noscript><script src="/c.js"></script>`,
    ),
  ],
  [
    "bot challenge",
    titled("orchard.example", "<h1>orchard.example</h1><p>Verifying you are human. This may take a few seconds.</p>"),
  ],
  [
    "bot challenge",
    titled(
      "Attention Required! | Shield",
      `<h1>One more step</h1><p>Please complete the security check.</p>${paragraphs("checks", 5)}`,
    ),
  ],
  ["bot challenge", titled("", `<iframe src="https://shield.example/captcha/?id=1"></iframe>`)],
  [
    "bot challenge",
    titled(
      "Access Denied",
      "<h1>Access Denied</h1>You don't have permission to access this server.<p>Reference 18.2</p>",
    ),
  ],
  [
    "bot challenge",
    titled(
      "Orchard",
      `<p>Our systems have detected unusual traffic from your network.</p>${paragraphs("checks", 3)}<div class="g-recaptcha"></div>`,
    ),
  ],
  [
    "consent page",
    titled(
      "Before you continue to Orchard",
      `<p>We use cookies and data to keep the site running.</p>${paragraphs("data", 9)}<button>Accept all</button>`,
    ),
  ],
  [
    "consent page",
    titled(
      "Orchard",
      `<div class="consent"><h1>We value your privacy</h1><p>We and our 214 partners store and access information on your device.</p><button>I agree</button></div>`,
    ),
  ],
  [
    "consent page",
    titled(
      "Orchard",
      `<p>This site uses cookies. ${sentence("cookies")} ${sentence("partners")}</p><form action="/c"><button>Accept all</button><button>Reject all</button></form>`,
    ),
  ],
  ["login page", sitePage(`<h1>Sign in</h1>${LOGIN_FORM}`, "<title>Sign in · Orchard</title>")],
  ["login page", titled("Orchard", LOGIN_FORM)],
  [
    "login page",
    titled("Orchard", `<h1>Welcome back</h1>${LOGIN_FORM}<p>New here? <a href="/join">Create an account</a></p>`),
  ],
  ["login page", titled("Keeping pears", `<h1>Keeping pears</h1><p>You must be logged in to view this page.</p>`)],
  ["login page", titled("Anmelden", `<p>Bitte geben Sie Ihre Zugangsdaten ein.</p>${LOGIN_FORM}`)],
])("a %s is refused (%#)", (name, html) => {
  expect(() => extract(html)).toThrow(
    expect.objectContaining({ code: "ACCESS_WALL", message: expect.stringContaining(name) }),
  );
});

test.each([
  [
    "Kies hoe u wilt lezen",
    "Wij en onze 90 partners plaatsen cookies om advertenties te tonen.",
    "<button>Akkoord</button>",
  ],
  ["Lesen Sie weiter", "Mit Werbung und Tracking lesen Sie kostenlos.", "<button>Einverstanden</button>"],
  ["Soutenez-nous", "Nos partenaires déposent des cookies.", `<a class="btn" href="/ok">Tout accepter</a>`],
  ["ご確認ください", "当サイトはクッキーを使用します。", "<button>同意する</button>"],
  ["Sveiki", "Mēs un mūsu partneri izmantojam cookies.", "<button>Piekrītu</button>"],
  ["Karibu", "Tovuti hii hutumia cookies.", `<form action="/consent"><input type="submit" value="Sawa"></form>`],
])("the consent page %j is refused", (title, demand, gate) => {
  const html = titled(title, `<main><h1>${title}</h1><p>${`${demand} `.repeat(6)}</p>${gate}</main>`);
  expect(() => extract(html)).toThrow(expect.objectContaining({ code: "ACCESS_WALL" }));
});

test.each([
  "Page not found",
  "404",
  "Error 404: Not Found",
  "Oops! That page can’t be found.",
  "Seite nicht gefunden",
  "Page introuvable",
  "Страница не найдена",
  "ページが見つかりません",
])("a page that says %j has gone", (title) => {
  const html = sitePage(`<h1>${title}</h1><p>${sentence("searching")}</p>`, `<title>${title} | Orchard</title>`);
  expect(() => extract(html)).toThrow(expect.objectContaining({ code: "PAGE_GONE" }));
});

test.each([
  [
    "a recipe beside a banner that has no name",
    sitePage(
      `<main><h1>Cookies</h1><p>Bake the cookies.</p>${paragraphs("dough", 9)}</main><div><button>Accept</button></div>`,
    ),
  ],
  [
    "a recipe on a site with no menu, beside a banner that has no name",
    page(`<main><h1>Cookies</h1><p>Bake the cookies.</p>${paragraphs("dough", 3)}</main>${UNNAMED_BANNER}`),
  ],
  [
    "a report on tracking, beside such a banner",
    page(
      `<article><h1>Swifts</h1><p>Our partners are tracking swifts.</p>${paragraphs("swifts", 9)}</article>${UNNAMED_BANNER}`,
    ),
  ],
  [
    "a handbook's chapter on consent",
    titled(
      "Consent | Ethics handbook",
      `<h1>Consent</h1>${paragraphs("consent", 9)}<a class="btn" href="/form.pdf">Download the consent form</a>`,
    ),
  ],
  ["an article about missing pages", titled("404", `<h1>404 Not Found</h1>${paragraphs("errors", 8)}`)],
  ["a note on something that was not found", titled("Lost cat not found", `<p>${sentence("cats")}</p>`)],
  [
    "a recipe",
    titled("Cookies", `<h1>Cookies</h1><p>Bake the cookies. ${sentence("dough")}</p><button>Print</button>`),
  ],
  [
    "an article about captchas",
    titled(
      "Are you a robot?",
      `<h1>Are you a robot?</h1><p>Sites ask you to verify you are human.</p>${paragraphs("captchas", 20)}`,
    ),
  ],
  [
    "a short note about captchas",
    titled(
      "Why captchas fail",
      `<h1>Why captchas fail</h1><p>A page that says "verify you are human" or "checking your browser" stops few bots.</p>`,
    ),
  ],
  [
    "a dated note with a wall's title",
    titled(
      "Access denied",
      `<h1>Access denied</h1><time>3 May 2024</time><p>Complete the captcha, it said.</p>${paragraphs("gates", 5)}`,
    ),
  ],
  ["a list of words with a cookie banner", sitePage("<h1>Stock</h1><ul><li>Pears<li>Plums</ul>")],
  ["a short page with a cookie banner", sitePage("<h1>Closed today</h1><p>Back on Monday.</p>")],
  [
    "a short page beside a login form",
    sitePage(`<aside>${LOGIN_FORM}</aside><h1>Closed today</h1><p>Back on Monday.</p>`),
  ],
  ["a short page with an unmarked login form", page(`${LOGIN_FORM}<h1>Closed today</h1><p>Back on Monday.</p>`)],
  [
    "a contact page with a captcha",
    titled(
      "Contact",
      `<h1>Contact</h1><p>Write to us about your harvest.</p><form><div class="g-recaptcha"></div></form>`,
    ),
  ],
  ["help on signing in", titled("Sign in", `<h1>Sign in</h1>${paragraphs("signing in", 3)}`)],
  [
    "a cookie policy",
    sitePage(`<h1>Cookie policy</h1><p>We use cookies to count visits.</p>${paragraphs("the policy", 4)}`),
  ],
  [
    "a page whose comments need a login",
    page(`<h1>Pears</h1><p>Ripe at last.</p><p>You must be logged in to post a comment.</p>`),
  ],
])("%s is read", (_, html) => {
  expect(extract(html).completeness).toBe("complete");
});
