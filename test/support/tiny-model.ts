// A language model of one layer with seeded random weights, in llama.cpp's GGUF format (version 3). What it says means
// nothing, but a real server loads it. Each byte is a token.

const WIDTH = 64;
const FEED_FORWARD = 128;
const ALIGNMENT = 32;
const [UINT32, INT32, FLOAT32, STRING, ARRAY] = [4, 5, 6, 8, 9];

const typed = (View, ...values) => Buffer.from(View.from(values).buffer);
const u32 = (value) => typed(Uint32Array, value);
const u64 = (value) => typed(BigUint64Array, BigInt(value));
const string = (text) => Buffer.concat([u64(Buffer.byteLength(text)), Buffer.from(text)]);
const ENCODERS = {
  [UINT32]: u32,
  [INT32]: (value) => typed(Int32Array, value),
  [FLOAT32]: (value) => typed(Float32Array, value),
  [STRING]: string,
};

const VOCABULARY = [
  { piece: "<unk>", type: 2 },
  { piece: "<s>", type: 3 },
  { piece: "</s>", type: 3, bias: 1 },
  ...Array.from({ length: 256 }, (_, byte) => {
    return {
      piece: `<0x${Buffer.of(byte).toString("hex").toUpperCase()}>`,
      type: 6,
      bias: biasOf(String.fromCharCode(byte)),
    };
  }),
  { piece: "▁", type: 1, bias: biasOf(" ") },
];

/** It prefers whatever closes a value, and shuns white space, so that under a JSON grammar it soon ends its answer. */
function biasOf(character) {
  if (/[ \t\r\n]/.test(character)) return -9;
  const rank = ["{[:", "n", ",", "}]", '"'].findIndex((group) => group.includes(character));
  return rank < 0 ? 0 : rank + 2;
}

function metadata() {
  const entries = [
    ["general.architecture", STRING, "llama"],
    ...Object.entries({
      context_length: 65536,
      embedding_length: WIDTH,
      feed_forward_length: FEED_FORWARD,
      block_count: 1,
      "attention.head_count": 2,
    }).map(([name, value]) => [`llama.${name}`, UINT32, value]),
    ["llama.attention.layer_norm_rms_epsilon", FLOAT32, 1e-5],
    ["tokenizer.ggml.model", STRING, "llama"],
    ["tokenizer.ggml.tokens", STRING, VOCABULARY.map(({ piece }) => piece)],
    ["tokenizer.ggml.scores", FLOAT32, VOCABULARY.map(() => 0)],
    ["tokenizer.ggml.token_type", INT32, VOCABULARY.map(({ type }) => type)],
  ];
  return entries.map(([key, type, value]) => {
    const list = Array.isArray(value)
      ? [u32(ARRAY), u32(type), u64(value.length), ...value.map(ENCODERS[type])]
      : undefined;
    return Buffer.concat([string(key), ...(list ?? [u32(type), ENCODERS[type](value)])]);
  });
}

function tensors() {
  let state = 20_240;
  function random(scale) {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return (state / 2 ** 32 - 0.5) * scale;
  }
  const matrix = (columns, rows, cell) => ({
    shape: [columns, rows],
    values: Float32Array.from({ length: columns * rows }, (_, at) => cell(at % columns, Math.floor(at / columns))),
  });
  const weak = (columns, rows) => matrix(columns, rows, () => random(0.02));
  const ones = { shape: [WIDTH], values: new Float32Array(WIDTH).fill(1) };
  return {
    // The first feature is the same for every token, so the first column of the output acts as a bias.
    token_embd: matrix(WIDTH, VOCABULARY.length, (column) => (column === 0 ? 1 : random(1))),
    output: matrix(WIDTH, VOCABULARY.length, (column, token) =>
      column === 0 ? (VOCABULARY[token].bias ?? 0) : random(0.01),
    ),
    output_norm: ones,
    "blk.0.attn_norm": ones,
    "blk.0.attn_q": weak(WIDTH, WIDTH),
    "blk.0.attn_k": weak(WIDTH, WIDTH),
    "blk.0.attn_v": weak(WIDTH, WIDTH),
    "blk.0.attn_output": weak(WIDTH, WIDTH),
    "blk.0.ffn_norm": ones,
    "blk.0.ffn_gate": weak(WIDTH, FEED_FORWARD),
    "blk.0.ffn_up": weak(WIDTH, FEED_FORWARD),
    "blk.0.ffn_down": weak(FEED_FORWARD, WIDTH),
  };
}

export function tinyModel(): Buffer {
  const [facts, weights] = [metadata(), Object.entries(tensors())];
  const parts = [Buffer.from("GGUF"), u32(3), u64(weights.length), u64(facts.length), ...facts];
  let offset = 0;
  for (const [name, { shape, values }] of weights) {
    // The 0 is the type: 32-bit floats.
    parts.push(string(`${name}.weight`), u32(shape.length), ...shape.map(u64), u32(0), u64(offset));
    offset += values.byteLength;
  }
  const header = Buffer.concat(parts);
  const padded = Buffer.concat([header], Math.ceil(header.length / ALIGNMENT) * ALIGNMENT);
  return Buffer.concat([padded, ...weights.map(([, { values }]) => Buffer.from(values.buffer))]);
}
