// What the extension starts, with stand-ins for VS Code and its client, and what is packed.

const assert = require("node:assert");
const { execFileSync, spawnSync } = require("node:child_process");
const Module = require("node:module");
const os = require("node:os");
const path = require("node:path");
const { test } = require("node:test");
const manifest = require("../package.json");

const HERE = path.join(__dirname, "..");
const ROOT = path.join(HERE, "../..");

/** Its client asks the real program to initialise. */
async function activated(folder, setting) {
  const seen = { started: [], stopped: 0, errors: [], commands: {} };
  class LanguageClient {
    constructor(id, name, server, options) {
      Object.assign(this, server, options);
    }
    async start() {
      const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "initialize", params: { capabilities: {} } });
      const input = `Content-Length: ${body.length}\r\n\r\n${body}`;
      const { error, stdout } = spawnSync(this.command, this.args, { input, encoding: "utf8" });
      assert.ifError(error);
      seen.started.push({ ...this, ...JSON.parse(stdout.slice(stdout.indexOf("{"))).result });
    }
    async stop() {
      seen.stopped += 1;
    }
  }
  const vscode = {
    commands: { registerCommand: (name, run) => (seen.commands[name] = run) },
    window: { showErrorMessage: async (message) => void seen.errors.push(message) },
    workspace: {
      workspaceFolders: [{ uri: { fsPath: folder } }],
      getConfiguration: () => ({ get: () => setting }),
      createFileSystemWatcher: (pattern) => pattern,
      onDidChangeConfiguration: () => {},
    },
  };
  const extension = new Module("extension");
  const standIns = { vscode, "vscode-languageclient/node": { LanguageClient } };
  extension.require = (name) => standIns[name] ?? require(name);
  extension.load(path.join(HERE, "extension.js"));
  await extension.exports.activate({ subscriptions: [] });
  return { seen, extension: extension.exports };
}

test("the program in the folder's .venv serves both languages, and can be started again", async () => {
  const { seen, extension } = await activated(ROOT, "");
  const [{ command, capabilities, documentSelector }] = seen.started;
  assert.ok(command.startsWith(path.join(ROOT, ".venv")) && capabilities.renameProvider);
  const languages = manifest.contributes.languages.map(({ id }) => id);
  assert.deepEqual([...new Set(documentSelector.map(({ language }) => language))], languages);
  await seen.commands[manifest.contributes.commands[0].command]();
  await extension.deactivate();
  assert.deepEqual([seen.started.length, seen.stopped, seen.errors], [2, 2, []]);
});

test("a program that is not there is named, with the setting", async () => {
  const { seen } = await activated(os.tmpdir(), "no-such-folder/blocksim");
  assert.ok(seen.errors[0].includes(path.join(os.tmpdir(), "no-such-folder")) && /blocksim\.path/.test(seen.errors[0]));
});

test("the package holds every file that the manifest names", () => {
  const vsce = require.resolve("@vscode/vsce/vsce");
  const packed = execFileSync(process.execPath, [vsce, "ls", "--no-dependencies"], { cwd: HERE, encoding: "utf8" });
  const { grammars, languages } = manifest.contributes;
  for (const file of [manifest.main, ...grammars.map((g) => g.path), ...languages.map((l) => l.configuration)]) {
    assert.ok(packed.split(/\r?\n/).includes(file), file);
  }
});
