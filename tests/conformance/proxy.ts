import type { Buffer } from "node:buffer";
import net from "node:net";

/**
 * A loopback proxy in front of a test server, which can stall or cut sockets.
 * It holds each answer back for `delay` milliseconds.
 */
export async function startProxy(serverUrl: string, { delay = 0 } = {}) {
  const server = new URL(serverUrl);
  const links = new Set<ReturnType<typeof link>>();
  const timers = new Set<ReturnType<typeof setTimeout>>();
  let silent = false;
  let roundTrips = 0;
  let swap: [from: string, to: string] | undefined;
  let trap:
    | { text: string; spring: "cut" | "stall"; sprung(): void }
    | undefined;

  function later(step: () => void) {
    if (delay === 0) return step();
    const timer = setTimeout(() => (timers.delete(timer), step()), delay);
    timers.add(timer);
  }

  function link(client: net.Socket) {
    const upstream = net.connect(Number(server.port), server.hostname);
    let stalled = silent;
    let answered = true;
    let held: (() => void)[] = [];
    const pass = (step: () => void) => stalled ? held.push(step) : step();
    const self = {
      cut() {
        links.delete(self);
        client.destroy();
        upstream.destroy();
      },
      stall: () => void (stalled = true),
      resume() {
        stalled = false;
        for (const step of held) step();
        held = [];
      },
    };
    client.on("data", (data: Buffer) => {
      if (answered) roundTrips++;
      answered = false;
      if (swap && data.includes(swap[0])) {
        data.write(swap[1], data.indexOf(swap[0]));
        swap = undefined;
      }
      pass(() => upstream.write(data));
      if (!trap || !data.includes(trap.text)) return;
      // The request gets through, and its answer never does.
      self.stall();
      if (trap.spring === "cut") upstream.once("data", self.cut);
      trap.sprung();
      trap = undefined;
    });
    upstream.on(
      "data",
      (data) => later(() => pass(() => (answered = true, client.write(data)))),
    );
    client.on("close", () => pass(() => upstream.end()));
    upstream.on("close", () =>
      later(() =>
        pass(() => {
          links.delete(self);
          client.end();
        })
      ));
    for (const socket of [client, upstream]) {
      socket.setNoDelay(true).on("error", () => {});
      sockets.add(socket.on("close", () => sockets.delete(socket)));
    }
    return self;
  }

  const sockets = new Set<net.Socket>();
  const listener = net.createServer((client) => links.add(link(client)));
  await new Promise<void>((ready) => listener.listen(0, "127.0.0.1", ready));
  const url = new URL(server);
  url.host = `127.0.0.1:${(listener.address() as net.AddressInfo).port}`;
  // Requests must be readable here, and MySQL offers TLS by default.
  if (url.protocol === "mysql:") url.searchParams.set("sslmode", "disable");
  return {
    url: url.href,
    links,
    /** How often, during `work`, a client sent something and had to wait. */
    async roundTripsOf(work: () => Promise<unknown>) {
      const before = roundTrips;
      await work();
      return roundTrips - before;
    },
    /** Overwrites `from` with `to` in the next request that holds it. */
    garble(from: string, to: string) {
      swap = [from, to];
    },
    /** Holds all traffic, that of new connections too. */
    stall() {
      silent = true;
      for (const each of links) each.stall();
    },
    resume() {
      silent = false;
      for (const each of links) each.resume();
    },
    /** Loses the answer to the next request that holds `text`, and resolves then. */
    loseAnswerTo(text: string, spring: "cut" | "stall") {
      return new Promise<void>((sprung) => trap = { text, spring, sprung });
    },
    async [Symbol.asyncDispose]() {
      // Deno before 2.7 miscounts its clients, and never reports it closed.
      listener.close();
      await Promise.all(
        [...sockets].map((socket) =>
          new Promise((closed) => socket.once("close", closed).destroy())
        ),
      );
      timers.forEach((timer) => clearTimeout(timer));
    },
  };
}
