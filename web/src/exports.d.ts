/** The WebAssembly's functions, which `crates/web/src/lib.rs` describes. Addresses are offsets in `memory`. */
export interface Exports {
  memory: WebAssembly.Memory;
  text(length: number): number;
  samples(length: number): number;
  query(): number;
  preload(rate: number): void;
  play(rate: number, inputs: number, outputs: number, bypass: boolean): number;
  process(frames: number, inputs: number): number;
  inputs(): number;
  bars(): number;
  measure(rate: number): number;
}

/** What a node tells its processor to play. The chain is in UTF-8, since a worklet has no text encoder. */
export interface Order {
  chain: Uint8Array;
  bypass: boolean;
  /** The processor answers here once it has the chain. */
  done?: MessagePort;
}

export interface Shape {
  rate: number;
  inputs: number;
  outputs: number;
}

export interface ProcessorOptions {
  module: WebAssembly.Module;
  order: Order;
  shape: Shape;
  isRealTime: boolean;
}

/** TypeScript's own library lacks the globals of an audio worklet. */
declare global {
  class AudioWorkletProcessor {
    readonly port: MessagePort;
  }
  function registerProcessor(name: string, processor: new (options: never) => AudioWorkletProcessor): void;
}
