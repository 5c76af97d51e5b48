// Starts `blocksim lsp` for stations and sequences.

const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

const IN_VENV = process.platform === "win32" ? ".venv/Scripts/blocksim.exe" : ".venv/bin/blocksim";

let client;
let turn = Promise.resolve();

function program() {
  const folders = (vscode.workspace.workspaceFolders ?? []).map((folder) => folder.uri.fsPath);
  const named = vscode.workspace.getConfiguration("blocksim").get("path").replace(/^~(?=[/\\])/, os.homedir());
  if (named) {
    return /[/\\]/.test(named) ? path.resolve(folders[0] ?? "", named) : named;
  }
  return folders.map((folder) => path.join(folder, IN_VENV)).find(fs.existsSync) ?? "blocksim";
}

async function start(fileEvents) {
  const command = program();
  const documentSelector = ["boda", "ops"].flatMap((language) =>
    ["file", "untitled"].map((scheme) => ({ language, scheme })),
  );
  const starting = new LanguageClient(
    "blocksim",
    "blocksim",
    { command, args: ["lsp"] },
    { documentSelector, synchronize: { fileEvents } },
  );
  try {
    await starting.start();
    client = starting;
  } catch {
    const message = `"${command} lsp" did not start. Say where blocksim is installed, in the setting blocksim.path.`;
    vscode.window
      .showErrorMessage(message, "Open the Setting")
      .then((chosen) => chosen && vscode.commands.executeCommand("workbench.action.openSettings", "blocksim.path"));
  }
}

async function stop() {
  const running = client;
  client = undefined;
  // A server that has ended already cannot be stopped.
  await running?.stop().catch(() => {});
}

exports.activate = (context) => {
  const watcher = vscode.workspace.createFileSystemWatcher("**/*.{boda,ops}");
  const restart = () => (turn = turn.then(stop).then(() => start(watcher)));
  context.subscriptions.push(
    watcher,
    vscode.commands.registerCommand("blocksim.restart", restart),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("blocksim.path") && restart()),
  );
  return restart();
};

exports.deactivate = () => turn.then(stop);
