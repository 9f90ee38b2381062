// The daemon's JSON API, as far as the page reads it. docs/api.md has the whole of it.

/**
 * @typedef {object} LatheEvent
 * @property {string} kind
 * @property {string} state
 * @property {string} message
 * @property {number} t_s
 * @property {string} [command] The one that it answers.
 * @property {number} [part]
 * @property {string} [remedy]
 * @property {string} [confidence]
 * @property {number} [time_ms] Of a stored event.
 *
 * @typedef {{subject: string, event: LatheEvent, acknowledged: boolean}} Alarm
 * @typedef {{signal: string, step_hz: number, amplitudes: number[]}} Spectrum
 * @typedef {{name: string, signal: string, low_hz: number, high_hz: number, rms: number,
 *   limit_rms: ?number}} Band
 * @typedef {{name: string, connected: boolean, cause: ?string, nominal_rate_hz: number,
 *   fitted_rate_hz: ?number, lost: Record<string, number>}} Instrument
 * @typedef {{force_difference_n: ?number, offset_um: ?number, runout_um: ?number,
 *   ovality_um: ?number, tailstock_offset_um: ?number}} Centering
 * @typedef {Record<string, any>} Job The `[job]` table of the settings.
 *
 * @typedef {object} View
 * @property {number} t_s
 * @property {boolean} cutting
 * @property {number} pass
 * @property {?Job} job
 * @property {boolean} job_pending
 * @property {Record<string, ?number>} limits
 * @property {boolean} has_baseline
 * @property {?number} rpm
 * @property {?number} x_mm
 * @property {Alarm[]} alarms
 * @property {Record<string, number>} force_n
 * @property {Centering} centering
 * @property {?number} offset_limit_um
 * @property {{x_mm: ?number, inferred_error_um: ?number}[]} trace
 * @property {[number, number][]} forecast
 * @property {{spectra: Spectrum[], bands: Band[], modes_hz: number[], blind: ?string}} vibration
 * @property {Instrument[]} instruments
 *
 * @typedef {object} Control What the CNC reports. A value that is not known is null.
 * @property {boolean} connected
 * @property {?string} program
 * @property {?string} tool
 * @property {?number} rpm
 * @property {?number} spindle_load_percent
 * @property {?string} execution
 *
 * @typedef {{measure: string, unit: string, values: number[],
 *   band: ?{median: number[], low: number[], high: number[]}}} OperationTrace
 * @typedef {{number?: ?number, tool: ?string, cutting?: boolean, verdict: ?string,
 *   trace: ?OperationTrace}} Operation
 * @typedef {{tool: string, parts: number, wear_percent: ?number, parts_left: ?number}} Tool
 *
 * @typedef {object} Cycle
 * @property {number} part The one under way, or else the last.
 * @property {boolean} in_progress
 * @property {?string} program
 * @property {boolean} taught
 * @property {?{asked: number, made: number}} teaching
 * @property {Operation[]} operations
 * @property {Tool[]} tools
 * @property {number} wear_limit_percent
 *
 * @typedef {object} Part
 * @property {number} started_ms
 * @property {number} number
 * @property {?string} program
 * @property {string} verdict
 * @property {string[]} reasons
 * @property {LatheEvent[]} alarms
 * @property {Operation[]} operations
 *
 * @typedef {object} Status
 * @property {string} machine
 * @property {"alarm" | "blind" | "unsure" | "good" | "idle"} state
 * @property {string[]} reasons
 * @property {boolean} live False in a replay.
 * @property {boolean} ended Whether a replay has reached its end.
 * @property {boolean} moving Whether the monitor is still renewing this status.
 * @property {View} view
 * @property {?Control} control
 * @property {?Cycle} cycle Null unless parts are followed.
 * @property {boolean} can_measure
 * @property {?{problem: ?string, waiting: number, rejected: number, dropped: number}} database
 * @property {{problem: ?string, recording: boolean}} storage
 *
 * @typedef {object} Pass
 * @property {number} started_ms
 * @property {string[]} reasons What could not be checked.
 * @property {{number: number, verdict: string, alarms: LatheEvent[], job: ?Job}} summary
 */

/** The daemon answered, and said no. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {{error: string, mistakes?: {key: string, message: string}[],
   *   needs_confirmation?: boolean, pass?: number}} body
   */
  constructor(status, { error, mistakes = [], needs_confirmation, pass }) {
    super(error);
    this.status = status;
    this.mistakes = mistakes;
    /** The pass that the monitor takes as good only if it is asked a second time. */
    this.passToConfirm = needs_confirmation ? pass : undefined;
  }
}

/**
 * @param {string} path
 * @param {{method?: string, body?: object, patienceMs?: number}} [options]
 * @returns {Promise<any>}
 */
export async function request(path, { method = "GET", body, patienceMs = 20_000 } = {}) {
  // A timer that is cleared holds no memory; `AbortSignal.timeout` would, ten times a second.
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), patienceMs);
  try {
    const response = await fetch(path, {
      method,
      signal: abort.signal,
      ...(body && { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } }),
    });
    const answer = await response.json();
    if (!response.ok) throw new Refusal(response.status, answer);
    return answer;
  } catch (error) {
    throw error instanceof Refusal ? error : new Error("lathewatch does not answer.");
  } finally {
    clearTimeout(timer);
  }
}
