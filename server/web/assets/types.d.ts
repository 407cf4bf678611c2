// The JSON of server/web/views.h, and the types that the scripts share.

/** A run. proto/control.proto describes this and the next two. */
interface RunStatus {
  id: number;
  study: number;
  name: string;
  arm: string;
  task: string;
  seed: number;
  state: string;
  unattended: boolean;
  waiting: string;
  warning: string;
  note: string;
  error: string;
  generations: number;
  planned_generations: number;
  source_run: number;
  best: number | null;
  test_score: number | null;
  top_test_score: number | null;
  optimum: number | null;
  chance: number | null;
  solved: boolean | null;
  compute_seconds: number;
}

interface TestResult {
  label: string;
  mean: number;
  sd: number;
  measures: Record<string, number>;
}

interface WorkerStatus {
  id: number;
  host: string;
  threads: number;
  simd: string;
  rate: number;
  busy: number;
  lifetimes: number;
}

type CurveName = 'best' | 'mean' | 'standard_neurons' | 'modulatory_neurons';

/** What curves are plotted against. */
type Progress = 'generation' | 'lifetimes' | 'actions';

/**
 * For each entry of `x`: how many runs came that far or ended before it, and three quartiles over
 * them. `held` says whether the last values of a run that ended are among them.
 */
type CurvesAlong = {held: boolean, x: number[], runs: number[]} & Record<CurveName, number[][]>;

/** An axis is null if a run has no count for it. */
type Curves = {stride: number} & Record<Progress, CurvesAlong | null>;

/** server/web/arms.h describes `label`, `test` and `scale`. */
interface Arm {
  label: string;
  test: string;
  scale: number;
  runs: RunStatus[];
  best_run: number;
  /** Of the median over the runs that are done. */
  intervals: Record<'test_score' | 'top_test_score', {exact: number[], rounded: number[]} | null>;
  curves: Curves | null;
  /** server/web/inside.h describes these three. */
  learning: LearningCurve[];
  held_out: LabelledValues[];
  formulas: {run: number, length: number, score: number, champion: boolean, text: string}[];
}

interface LearningCurve {
  event: string;
  unit: string;
  runs: number;
  x: number[];
  mean: number[];
  interval: (number[] | null)[];
}

/** With the interval of their median. */
interface LabelledValues {
  label: string;
  values: number[];
  interval: number[] | null;
}

interface ArchiveAxis {
  name: string;
  min: number;
  max: number;
  cells: number;
}

interface Archive {
  measures: number;
  axes: ArchiveAxis[];
  /** Each is a place on the map, the number of its best cell, and that one's fitness. */
  cells: number[][];
  /** Each is a generation, its coverage and its QD-score. */
  history: number[][];
}

/** proto/trace.proto describes this and the next. */
interface TimelinePanel {
  role: string;
  name: string;
  rows: string[];
  low: number;
  high: number;
  levels: string;
}

interface Timeline {
  parts_each: number;
  unit: string;
  panels: TimelinePanel[];
  events: {name: string, part: number}[];
}

interface Study {
  id: number;
  /** Several, if it stands for studies that are drawn together. */
  ids: number[];
  notes: string[];
  name: string;
  arms: Arm[];
  /** How many arms, from the first, the figures show. */
  drawn_arms: number;
  /** Arms of single tests, past the bound on tests. */
  arms_left_out: number;
  /** As "per 100 trials", if any arm's `scale` is not 1. */
  scaled_per: string;
  tests: (TestResult & {run: number})[];
  more_tests: boolean;
  changes: LabelledValues[];
}

/** proto/trace.proto describes this and the next. */
interface TraceSeries {
  name: string;
  x: number[];
  y: number[];
  points: boolean;
  glyph: string;
}

interface TraceFigure {
  kind: 'lines' | 'events' | 'path' | 'bars' | 'images';
  title: string;
  x_label: string;
  y_label: string;
  rows: string[];
  series: TraceSeries[];
  images: {name: string, width: number, pixels: string}[];
}

interface Population {
  /** Generations from one column to the next. */
  stride: number;
  /** Neighbours that one cell is the mean of. */
  group: number;
  size: number;
  /** By column, then by cell. */
  fitness: number[][];
}

interface Network {
  connections?: {from: string, to: string, weight: number}[];
  genes?: {name: string, values?: number[]}[];
  parameters?: Record<string, number>;
}

interface Run {
  status: RunStatus;
  /** TOML. */
  spec: string;
  /** Of its brain file, or empty. */
  source: string;
  network: Network | null;
  tests: TestResult[];
  trace: {score: number, figures: TraceFigure[], timeline: Timeline | null} | null;
  archive: Archive | null;
  task_json: string;
  notes: string[];
  builds: {from_generation: number, version: string}[];
  on_ring: boolean;
  population_every: number;
  population: Population | null;
  /** SVG. */
  diagram?: string;
  /** Why there is none. */
  no_diagram?: string;
}

interface Overview {
  studies: {id: number, name: string, created: string, states: Record<string, number>}[];
  /** Null for a database alone. */
  workers: WorkerStatus[] | null;
}

type Cell = string | number | boolean | null;

interface Table {
  columns: string[];
  rows: Cell[][];
}

interface ReportData {
  title: string;
  version: string;
  tables: (Table & {heading: string, note: string})[];
  studies: Study[];
  runs: Run[];
}

/** A Vega specification, or a part of one. */
type Spec = Record<string, any>;

interface Figure {
  title: string;
  note?: string;
  /** Whether it takes a whole row. */
  wide?: boolean;
  /** A specification for a width in pixels, or finished SVG. */
  drawing: ((width: number) => Spec) | string;
  data: () => Table;
}

/** What vega_parts.js assembles. */
declare const vega: Record<string, any>;
