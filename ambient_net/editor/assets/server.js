// Talks to the editor's server: calls go out in order, and news of every change comes back.

import { change, state } from "./state.js";

const RETRY_AFTER = 3000; // milliseconds
const updates = {}; // for each topic, the number of the update that the page has
const handlers = {};
const waiting = [];
let heard = 0;
let sending = false;

/** `handler` gets the topic's old value, once the state has the new one. */
export const whenNews = (topic, handler) => (handlers[topic] ??= []).push(handler);

/** Returns { result } or { error }. It does not wait for its turn. */
export const ask = (name, values = {}) => post(`call/${name}`, JSON.stringify({ ...values, since: heard }));

export const upload = (file) => post(`upload?name=${encodeURIComponent(file.name)}`, file);

/** Like `ask`, after all earlier calls. It takes the place of one that still waits and is of the same gesture. */
export function inTurn(name, values = {}) {
  return new Promise((resolve) => {
    const outdated = values.gesture && waiting.at(-1)?.values.gesture === values.gesture ? waiting.pop() : null;
    waiting.push({ name, values, resolvers: [...(outdated?.resolvers ?? []), resolve] });
    if (!sending) sendWaiting();
  });
}

/** Like `inTurn`, and it shows any error. */
export async function call(name, values) {
  const answer = await inTurn(name, values);
  if (answer.error) change({ notice: { text: answer.error, wrong: true } });
  return answer;
}

/** One edit of the project. `more` may hold `gesture` and `dragging`. */
export function edit(name, values, more = {}) {
  if (state.notice || state.refusal) change({ notice: null, refusal: null });
  return call("edit", { name, arguments: values, ...more });
}

export async function listen() {
  for (;;) {
    try {
      const response = await fetch(`news/${heard}`);
      if (response.status === 403) return change({ lost: true }); // another editor has the port now
      const news = await response.json();
      heard = Math.max(heard, ...Object.values(news).map(([update]) => update));
      if (state.lost) change({ lost: false });
      takeIn(news);
    } catch (error) {
      if (!(error instanceof TypeError && /fetch|network|load failed/i.test(error.message))) reportError(error);
      change({ lost: true });
      await new Promise((resolve) => setTimeout(resolve, RETRY_AFTER));
    }
  }
}

async function sendWaiting() {
  sending = true;
  while (waiting.length) {
    const { name, values, resolvers } = waiting.shift();
    const answer = await ask(name, values);
    for (const resolve of resolvers) resolve(answer);
  }
  sending = false;
}

async function post(address, body) {
  let reply;
  try {
    reply = await (await fetch(address, { method: "POST", body })).json();
  } catch {
    return { error: "The editor's server does not answer, so that was not done." };
  }
  takeIn(reply.news);
  return reply.answer;
}

function takeIn(news) {
  const fresh = Object.entries(news).filter(([topic, [update]]) => update > (updates[topic] ?? 0));
  const before = { ...state };
  for (const [topic, [update, value]] of fresh) {
    updates[topic] = update;
    change({ [topic]: value });
  }
  for (const [topic] of fresh) handlers[topic]?.forEach((handler) => handler(before[topic]));
}
