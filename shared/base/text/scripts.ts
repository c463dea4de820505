// What is usual in each script that legacy encodings carry. It needs only to tell writing from its misreadings.

export interface Alphabet {
  /** Lower case, commonest first. */
  letters: string;
  /** For scripts in which they alternate with consonants. */
  vowels?: string;
  /** What its spelling does not allow, in lower case. */
  faults: RegExp;
}

export const CYRILLIC: Alphabet = {
  letters: "оаеинтрслвкмдпуяізыбгьчйхжшцюъфщэёїє",
  vowels: "аеиоуыэюяёіїє",
  faults: /(?<![а-яёіїє])[ьъы]|[аеиоуыэюяй][ьъы]|[бвгджзклмнпрстфхцчшщ]й|[жшчщ][ыя]|[бвгджзклмнпрстфхцчшщ]{5}/g,
};

export const GREEK: Alphabet = {
  letters: "αοτινερσκηπμςλυίάέόδγωήύχθφώβξζψϊ",
  vowels: "αεηιουωάέήίόύώϊ",
  faults: /ς[ά-ώ]|[άέήίόύώ](?=[α-ω]*[άέήίόύώ])|[βγδζθκλμξπστφχψ](?![ά-ώ])/g,
};

export const HEBREW: Alphabet = {
  letters: "יוהלרתמאבשנםעקדחפסכןגטצזךףץ",
  faults: /[ךםןףץ][א-ת]|[כמנצ](?![א-ת])|[\u05b0-\u05c7]/g,
};

export const ARABIC: Alphabet = {
  letters: "اليمونرتبةدعسهفكقحأجشصطخإىزضذغثئءآظؤکپگچ",
  faults: /[ةى][ء-ي]|(?<![ء-ي])[ةىئؤء]|اا|[ء-ي]{11}/g,
};

export const THAI: Alphabet = {
  letters: "านรอเก่ม้ังีลยดวิทสตะบไปคหแขจพืชใุูำ์โ็ถผึซณศษธภญฟฐฮฝฉ๊ๆ",
  faults: /(?<![ก-ฮ])[ัิ-ู็]|[เ-ไ](?![ก-ฮ])|(?<![ก-ฮัิ-ู])[่-์]|(?<![ก-ฮ่-๋])ำ|(?<![ก-๛])[าะ]|[ก-ฮ]{6}/gu,
};

export interface Characters {
  /** A few hundred that make up most of any text. */
  commonest: string;
  /** The first and last lead byte of the encoding's block of everyday characters. */
  everyday: [number, number];
}

/** Written alike in simplified and traditional Chinese and in Japanese. */
const SHARED_HAN = `
  一二三四五六七八九十百千年月日分今前期上下左右中内外西南北京大小高低多少新古老人民子女男生名家王山川水火海天地
  土田石林花光空金手口目心身力文字本品物事用工作行出入来去回立正不有在自同合共公平安全市都州城村道路世界社会学校
  教科理法政治部所面方向原因重要明白意思情感信言知加利成定建保通交代化表示主任使位度式解放者性能可以取得相最次第
  包美食米茶酒店商料价格管制系列接提改更版注息告首香港台江河湖`;

export const SIMPLIFIED_HAN = `${SHARED_HAN}
  的是了我你他她它们这那个为和与到说就也对着过发后里然种经么起还当没动看进好其些样开但只从想实军无长把机已此关点
  业将两间由问很并战头体被见产或己果给等斯特比员数报结反受太量再务做必场件计资直德统指克许区至队形便决展马司基书
  非听却达强即难且权完设色记类据程边张该规万拉觉术领确传师观清切院让识带导运网站页闻欢迎谢您请电话视图片馆东广华
  国际汉语时现门车乐爱买卖钱银号码选择错误输显询录简介联服热线节专题论坛尔亚罗兰尼`;

export const TRADITIONAL_HAN = `${SHARED_HAN}
  的是了我你他她它們這那個為和與到說就也對著過發後裡然種經麼起還當沒動看進好其些樣開但只從想實軍無長把機已此關點
  業將兩間由問很並戰頭體被見產或己果給等斯特比員數報結反受太量再務做必場件計資直德統指克許區至隊形便決展馬司基書
  非聽卻達強即難且權完設色記類據程邊張該規萬拉覺術領確傳師觀清切院讓識帶導運網站頁聞歡迎謝您請電話視圖片館東廣華
  國際漢語時現門車樂愛買賣價錢銀號碼選擇錯誤輸顯詢錄簡介聯繫服熱線節專題論壇臺灣會學來內訊檔案爾亞羅蘭尼`;

export const JAPANESE_HAN = `${SHARED_HAN}
  国時間見長東発対業場員開問動円実決体当調話記書読聞語無気電車駅町県区府阪神戸横浜島野木森藤佐鈴橋井松私何後先週
  曜午毎朝夜初終始続変結果報検索設画像図館案様御願連絡送受付確認登録選択指数値号番型形別特集関係産経済運営務議団
  的込切引押持考必須現状態処失敗削除追完了存`;

export const HANGUL = `
  이다는의에을가하고지를한로은기서사도리어자대인시수나일정아으스있해니들적그부게상전보제구라과만주장요면것었습국
  소여성우동원내문마화할용했없개공트연러와비무신경위미거계치선유조세오모학방식실중드야생관회입합터데간명분업음진
  된되행발년월물저바않말파안재히체결영통당교각종작현르법운금단노등민력임반설강산역크프렇같때더런려및본표출카코타
  호후녕감울글날남늘두람랑록류른름많버번변복불새속심알약양언열예외집차참책처천초최추축키택테티판페편포품함항확환
  활`;
