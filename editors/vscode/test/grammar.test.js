// The grammars, in the tokenizer of VS Code, against the keywords of the parser.

const assert = require("node:assert");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

const read = (...file) => fs.readFileSync(path.join(__dirname, "..", ...file), "utf8");
const { grammars } = JSON.parse(read("package.json")).contributes;
const wasm = fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"));
const registry = new textmate.Registry({
  onigLib: oniguruma.loadWASM(wasm).then(() => oniguruma),
  loadGrammar: async (scope) => JSON.parse(read(grammars.find((grammar) => grammar.scopeName === scope).path)),
});

/** The pieces of a text that have a colour, each as "piece:kind". */
async function coloured(language, text) {
  const grammar = await registry.loadGrammar(`source.${language}`);
  let stack = textmate.INITIAL;
  return text.split("\n").flatMap((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, stack);
    stack = ruleStack;
    return tokens
      .filter((token) => token.scopes.length > 1)
      .map((token) => `${line.slice(token.startIndex, token.endIndex)}:${token.scopes.at(-1).split(".")[0]}`);
  });
}

const wordsOf = (text, pattern) => [...new Set([...text.matchAll(pattern)].map((match) => match[1]))];
const keywordsOf = (grammar) => wordsOf(read("../../grammars", grammar), /"([a-z]+)"i/g);
const isColoured = (pieces, word) => pieces.some((piece) => piece.split(/[ :]/).slice(0, -1).includes(word));

test("each keyword of a station has a colour in either case, and none inside a name", async () => {
  const keywords = keywordsOf("station.lark");
  assert.ok(keywords.length > 100);
  for (const word of keywords) {
    for (const spelt of [word, word.toUpperCase()]) {
      assert.ok(isColoured(await coloured("boda", `${spelt} x\nx ${spelt}`), spelt), spelt);
    }
    assert.deepEqual(await coloured("boda", `${word}_1 S.${word} ${word}.m ä${word} ${word}₁ x_{${word}}`), []);
  }
});

test("each statement and step that the server explains is coloured as the head of its line", async () => {
  const [statements, sequence] = read("../../blocksim/editor/keywords.py").split("CHECKS =");
  const heads = (text) => wordsOf(text, /^ {4}"([a-z]+)":/gm);
  assert.ok(heads(statements).length > 50 && heads(sequence).length > 30);
  for (const word of heads(statements)) {
    assert.equal((await coloured("boda", `x; ${word}`))[0], `${word}:keyword`);
  }
  const whole = { let: "let go", break: "break off", without: "without assumptions" };
  for (const word of heads(sequence).filter((word) => !["move", "pass"].includes(word))) {
    assert.match((await coloured("ops", `${whole[word] ?? word} x`))[0] ?? word, /:(keyword|entity)$/);
  }
});

test("each keyword of a sequence has a colour", async () => {
  const pieces = await coloured("ops", 'expect refused x\nexpect broken ""\nwhy x\nat 8:00\nwithout assumptions');
  for (const word of keywordsOf("sequence.lark")) {
    assert.ok(isColoured(pieces, word), word);
  }
});

test("texts, comments and signs", async () => {
  assert.deepEqual(await coloured("boda", 'post S "a # lock" { field m free } # "key'), [
    ...["post:keyword", "S:entity", '":string', "a # lock:string", '":string'],
    ...["field:keyword", "free:constant", '# "key:comment'],
  ]);
  assert.equal((await coloured("boda", 'station "open\nlever k')).at(-1), "lever:keyword");
  assert.deepEqual(await coloured("boda", "(u) L1 m1 E/c"), ["E:support", "/:keyword", "c:support"]);
  assert.deepEqual(await coloured("ops", "at 08:15:00 run press to b"), [
    ...["at:keyword", "08:15:00:constant", "run:entity", "to:storage"],
  ]);
});
