import { oneOf, wholly } from "./phrases.ts";

// What pages say when they stand in for the content. Wording is never enough by itself: see walls.ts.

export const CHALLENGE_TITLE = wholly(
  "just a moment|one moment,? please|one more step|attention required|please wait|un (?:instant|momento)|nur einen moment",
  "even geduld|um momento|cierpliwości|один момент|bir dakika lütfen|しばらくお待ちください|请稍候|잠시만 기다리십시오",
  "access (?:to this page has been )?denied|(?:request|access) (?:blocked|rejected)|(?:sorry, )?you(?: have|.ve) been blocked",
  "zugriff verweigert|accès refusé|acceso denegado|доступ (?:запрещ[её]н|ограничен)|вы не робот|安全验证",
  "(?:are you|verify(?:ing)?(?: that)? you(?: are|.re)) (?:not )?(?:a )?(?:human|robot|bot)|robot or human|making sure you.re not a bot",
  "(?:human|bot|robot|browser|security) (?:verification|check(?:point)?|challenge)|verification required|client challenge",
  "checking your browser.*|pardon our interruption|ddos[- ](?:guard|protection)|captcha(?: challenge| required)?",
);

export const CHALLENGE_DEMAND = oneOf(
  "(?:verify(?:ing)?|confirm|prove|make sure|making sure)(?: that)? you(?: are|.re) (?:not )?(?:a )?(?:human|robot|bot|real person)",
  "checking (?:your browser|if the site connection is secure)|review the security of your connection",
  "enable (?:javascript|js) and (?:cookies to continue|disable any ad ?blocker)|press (?:&|and) hold",
  "(?:complete|solve) the (?:security check|captcha|challenge)|(?:type|enter) the characters you see",
  "unusual (?:traffic|activity) from your|think you (?:were|are) a bot|(?:ray|incident|support) id\\b",
  "you don.t have permission to access|using automation tools|security service to protect",
  "dass sie (?:ein mensch|kein roboter)|que vous (?:êtes (?:un )?humain|n.êtes pas un robot)|que (?:eres|es) (?:un )?humano|вы не робот",
);

export const CONSENT_TITLE = wholly(
  "before you continue.*|bevor sie (?:zu .* weitergehen|fortfahren)|avant (?:de continuer|d.accéder).*|antes de (?:continuar|ir a .*)",
  "voordat je (?:verdergaat|doorgaat).*|prima di continuare.*|zanim przejdziesz.*|privacy ?gate|cookie ?(?:wall|muur|melding)",
  "we (?:value|respect|care about) your privacy|your privacy(?: choices| matters)?|(?:this (?:web)?site uses|we use) cookies",
  "(?:cookie|privacy) (?:consent|settings|preferences|wall|choices)|consent(?: required)?|cookies? (?:required|zustimmen|akzeptieren)",
);

export const CONSENT_DEMAND = oneOf(
  "(?:we|this (?:web)?site)(?: and our(?: \\d+)? partners)? (?:uses?|stores?)(?: \\S+){0,6} (?:cookies|information on)",
  "(?:accept|agree to|consent to)(?: \\S+){0,4} cookies|(?:wir verwenden|nous utilisons des|utilizamos) cookies",
);

/** Most languages have borrowed the English words. */
export const TRACKING = oneOf(
  "cookie|tracking|traceurs|ciastecz|çerez|eväste|kakor|informasjonskaps|sütik|slapuk|küpsis|kolačić|galetes|куки|бисквитк",
  "クッキー|쿠키|คุกกี้|ملفات تعريف الارتباط|עוגיות|कुकी",
);

export const PRIVACY = oneOf(
  "partn|parten|socios|parceir|priva|prywat|datenschutz|werbung|advert|publici|pubblicit|reklam|партн|реклам|広告|广告|광고",
);

export const ACCEPT = oneOf(
  "(?<!\\p{L})(?:a[ck]?[cz]e[p]?t|aceit|agree|allow all|consent|zustimm|einverstanden|einwillig|akkoord|toestaan|d.accord|acconsent|concord)",
  "zgadzam|souhlas|súhlas|godkänn|godta|tillad|hyväksy|elfogad|kabul|de acord|setuju|đồng ý|αποδ[οέ]χ|συμφων",
  "приня|принима|соглас|прийня|同意|接受|동의|ยอมรับ|موافق|قبول|מסכים|स्वीकार",
);

export const LOGIN_TITLE = wholly(
  "(?:please |member |user |account |customer )?(?:log|sign)[ -]?(?:in|on)(?: (?:to|or|with) .{1,40}| required)?",
  "\\S+ login|(?:authentication|authorization|subscription) required|members only|subscribe to (?:continue|read).*",
  "anmelden|anmeldung|connexion|se connecter|iniciar sesión|accedi|entrar|inloggen|вход|войти|登录|ログイン",
  "zaloguj się|logowanie|přihlášení|logga in|log ind|kirjaudu(?: sisään)?|giriş yap|로그인|تسجيل الدخول",
);

export const LOGIN_DEMAND = oneOf(
  "(?:log|sign) ?in(?: or \\S+(?: \\S+){0,2})? to (?:continue|view|see|read|access|your account)",
  "(?:must|need to) (?:be )?(?:log|sign)(?:ged|ed)? ?in(?! to (?:post|comment|reply|leave))|forgot(?:ten)? (?:your )?password",
  "(?:content|page|post) is password[- ]protected|session has expired",
);

const NOT_FOUND = [
  "(?:(?:the |this |that )?(?:requested )?(?:page|article|file|content|post|story|product) )?(?:was )?not found|nothing (?:was )?found",
  "(?:the |this |that )?(?:page|article)(?: you(?: are|.re| were) looking for| you requested)? (?:(?:can.?t|cannot|could ?n.?t|could not) be found|does ?n.?t exist|does not exist|no longer exists|is(?: no longer| not|n.t) available)",
  "we (?:can.?t|cannot|could ?n.?t|could not) find (?:that|this|the) page.{0,30}",
  "(?:(?:die |diese )?(?:\\p{L}+ )?(?:seite|artikel) )?(?:wurde |konnte )?(?:leider )?nicht gefunden(?: werden)?|(?:diese )?seite existiert nicht(?: mehr)?",
  "(?:cette |la )?page (?:est )?(?:introuvable|non trouvée|inexistante|n.existe (?:pas|plus))|página (?:no|não) encontrada|pagina non trovata",
  "(?:pagina )?niet gevonden|(?:deze )?pagina bestaat niet(?: meer)?|nie znaleziono strony|strona nie (?:została znaleziona|istnieje)",
  "stránka nenalezena|sidan (?:hittades inte|kunde inte hittas)|siden (?:blev|ble) ikke fu\\p{L}+|sivua ei löy\\p{L}+|sayfa bulunamadı",
  "az oldal nem található|pagina nu a fost găsită|halaman tidak ditemukan|không tìm thấy trang|η σελίδα δε?ν? βρέθηκε",
  "страница не найдена|сторінку не знайдено|(?:お探しの)?ページ[がは]見つかりません(?:でした)?|页面(?:不存在|未找到)|找不到(?:网页|页面|網頁)",
  "페이지를 찾을 수 없습니다|الصفحة غير موجودة|הדף לא נמצא|ไม่พบหน้า\\p{L}*|पेज नहीं मिला",
].join("|");
const ERROR = "(?:error|fehler|erreur|errore|erro|fout|błąd|ошибка) ?";

export const MISSING_TITLE = wholly(
  `(?:(?:oops|sorry|ups)\\W{1,3})?(?:(?:${ERROR})?404(?: ${ERROR})?\\W{0,3})?(?:${NOT_FOUND})(?:\\W{1,3}404\\W?)?`,
  `(?:${ERROR})?404(?:[ -]${ERROR})?`,
);
