// Debian packages no types for these modules, so this declares the parts that the console uses.

declare module "d3-force" {
  export interface SimulationNode {
    x: number;
    y: number;
    fx?: number;
    fy?: number;
  }
  type Value<T> = number | ((item: T) => number);
  interface Force {
    (alpha: number): void;
  }
  interface Weighted<T> extends Force {
    strength(strength: Value<T>): this;
  }
  interface Iterated<T> extends Weighted<T> {
    iterations(count: number): this;
  }
  interface LinkForce<L> extends Weighted<L> {
    distance(distance: Value<L>): this;
  }
  interface Simulation {
    force(name: string, force: Force): this;
    stop(): this;
    tick(iterations: number): this;
  }
  export function forceSimulation(nodes: SimulationNode[]): Simulation;
  export function forceCollide<N>(radius: Value<N>): Iterated<N>;
  export function forceLink<L extends { source: SimulationNode; target: SimulationNode }>(
    links: L[],
  ): LinkForce<L>;
  export function forceManyBody(): Weighted<SimulationNode>;
  export function forceX(x: number): Weighted<SimulationNode>;
  export function forceY(y: number): Weighted<SimulationNode>;
}

declare module "d3-scale" {
  export interface LinearScale {
    (value: number): number;
    domain(domain: [number, number]): this;
    range(range: [number, number]): this;
    nice(count: number): this;
    ticks(count: number): number[];
  }
  export function scaleLinear(): LinearScale;
}

declare module "d3-shape" {
  interface Shape<T> {
    (points: T[]): string | null;
    x(x: (point: T) => number): this;
    defined(isDefined: (point: T) => boolean): this;
  }
  export function line<T>(): Shape<T> & { y(y: (point: T) => number): Shape<T> };
  interface Area<T> extends Shape<T> {
    y0(y: number): this;
    y1(y: (point: T) => number): this;
  }
  export function area<T>(): Area<T>;
}

declare module "d3-selection" {
  export interface Selection {
    on(name: string, listener: null): this;
    transition(): Transition;
  }
  export interface Transition {
    duration(milliseconds: number): this;
  }
  export function select(element: Element): Selection;
}

declare module "d3-zoom" {
  import { Selection, Transition } from "d3-selection";
  export interface ZoomTransform {
    k: number;
    applyX(x: number): number;
    applyY(y: number): number;
    scale(k: number): ZoomTransform;
    translate(x: number, y: number): ZoomTransform;
  }
  export interface Zoom {
    (selection: Selection): void;
    on(name: "zoom", listener: () => void): this;
    scaleExtent(extent: [number, number]): this;
    scaleBy(target: Selection | Transition, k: number): void;
    transform(target: Selection | Transition, transform: ZoomTransform): void;
  }
  export function zoom(): Zoom;
  export function zoomTransform(element: Element): ZoomTransform;
  export const zoomIdentity: ZoomTransform;
}
