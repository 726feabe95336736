/** Sends one request to an embeddings endpoint, and repeats it after a temporary failure. */
import { setTimeout as sleep } from 'node:timers/promises';
import pRetry from 'p-retry';
import { AlgebraError, excerpt } from '../../dsl/errors/errors.js';
import { messageOf } from '../engines/engine.js';

/**
 * Where an `openai` embedder sends its requests. None of this is ever read from a contract or written to one.
 *
 * @example await open('notes.db', undefined, { endpoint: { url: 'http://localhost:11434/v1' } });
 */
export interface Endpoint {
  /** The base URL. The default is OPENAI_BASE_URL, or else OpenAI's own if there is a key. */
  readonly url?: string;
  /** The default is OPENAI_API_KEY, but only if `url` is OPENAI_BASE_URL or OpenAI's own. */
  readonly key?: string;
  /** Milliseconds for one request. The default is 60,000. */
  readonly timeout?: number;
  /** How often to repeat a request after a temporary failure. The default is 5, or for a rate limit, 90 seconds' worth. */
  readonly retries?: number;
}

export interface Reply {
  /** True if the server refused what the request holds, so that a smaller or different request may succeed. */
  readonly isRefusal: boolean;
  readonly status: number;
  readonly body: string;
}

const RETRIES = 5;
/** Rate limits are counted by the minute, so the waits for one must add up to more than a minute. */
const RATE_LIMIT_TIMEOUT_MS = 90_000;
const MAX_BACKOFF_MS = 30_000;
const MAX_DELAY_MS = 120_000;
const OPENAI_ORIGIN = 'https://api.openai.com';

/** llama.cpp and some versions of Ollama report a text that is too long with status 500. */
const TOO_LONG = /too (?:large|long)|context (?:length|size)/i;

function parseEmbeddingsUrl(base: string): URL | undefined {
  const url = /^https?:/i.test(base) ? URL.parse(base) : null;
  if (url) url.pathname = `${url.pathname.replace(/\/*(?:\/embeddings\/?)?$/, '')}/embeddings`;
  return url ?? undefined;
}

function resolveEndpoint(endpoint: Endpoint): { url: URL; key: string } {
  const refuse = (problem: string): never => {
    throw new AlgebraError('bad_option', `The embedder ${problem}.`, {
      hint: 'Set OPENAI_API_KEY for OpenAI, or OPENAI_BASE_URL for another server, such as http://localhost:11434/v1.',
    });
  };
  const { OPENAI_BASE_URL = '', OPENAI_API_KEY = '' } = process.env;
  const base =
    endpoint.url ||
    OPENAI_BASE_URL ||
    ((endpoint.key ?? OPENAI_API_KEY) ? `${OPENAI_ORIGIN}/v1` : refuse('has neither an endpoint nor a key'));
  const url = parseEmbeddingsUrl(base) ?? refuse('needs an endpoint that starts with http:// or https://');
  if (url.username || url.password) refuse('cannot take a password in its URL');
  const mayUseEnvironmentKey = url.origin === OPENAI_ORIGIN || url.href === parseEmbeddingsUrl(OPENAI_BASE_URL)?.href;
  const key = (endpoint.key ?? (mayUseEnvironmentKey ? OPENAI_API_KEY : '')).trim();
  if (!/^[!-~]*$/.test(key)) refuse('has a key with characters that a header cannot carry');
  return { url, key };
}

/** An error about the endpoint. It hides the key, and any word with the key's start or end, which servers echo. */
export function endpointError(endpoint: Endpoint, problem: string, hint?: string): AlgebraError {
  const { url, key } = resolveEndpoint(endpoint);
  const secrets = [key, ...url.searchParams.values()].filter(Boolean);
  const ends = key.length >= 12 ? [key.slice(0, 6), key.slice(-4)] : [];
  const said = secrets
    .reduce((text, secret) => text.replaceAll(secret, '***'), problem)
    .replace(/[\w*.…-]+/g, (word) => (ends.some((end) => word.includes(end)) ? '***' : word));
  return new AlgebraError('bad_reply', `The embedder at ${url.origin}${url.pathname} ${excerpt(said, 400)}`, { hint });
}

export const describeReply = ({ status, body }: Pick<Reply, 'status' | 'body'>): string =>
  `answered ${status}: ${body.replace(/\s+/g, ' ')}`;

/** The wait in milliseconds that the server asks for. Retry-After holds either seconds or a date. */
function askedWait(headers: Headers): number | undefined {
  const isNumber = (text: string): boolean => /^\d+(?:\.\d+)?$/.test(text);
  const [milliseconds, after] = [headers.get('retry-after-ms') ?? '', headers.get('retry-after') ?? ''];
  if (isNumber(milliseconds)) return Number(milliseconds);
  const wait = isNumber(after) ? 1000 * Number(after) : Date.parse(after) - Date.now();
  return Number.isNaN(wait) ? undefined : Math.max(wait, 0);
}

/** Throws unless the failure is one that waiting may cure. */
function requireTemporary(endpoint: Endpoint, status: number, body: string): void {
  const fail = (hint: string, problem = describeReply({ status, body })): never => {
    throw endpointError(endpoint, problem, hint);
  };
  if (status === 401)
    fail(
      'Check OPENAI_API_KEY. For an endpoint.url other than OPENAI_BASE_URL, pass endpoint.key.',
      'refused the key (401).',
    );
  if (status === 403) fail('Check that your account may use this model, and from this region.');
  if (status === 402 || body.includes('insufficient_quota'))
    fail('The account has no credit or quota left, so waiting will not help.');
  if (status !== 408 && status !== 429 && status < 500) fail('Check the endpoint and the model.');
}

/** A failure that a later attempt may not have. */
class TransientError extends Error {
  constructor(
    message: string,
    readonly retryAfterMs?: number,
    readonly isRateLimit = false,
  ) {
    super(message);
  }
}

async function sendRequest(endpoint: Endpoint, request: object, signal: AbortSignal | undefined): Promise<Reply> {
  const { url, key } = resolveEndpoint(endpoint);
  const { timeout = 60_000 } = endpoint;
  const timeoutSignal = AbortSignal.timeout(timeout);
  let response: Response;
  let body: string;
  try {
    response = await fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...(key && { authorization: `Bearer ${key}` }) },
      body: JSON.stringify(request),
      // A redirect would carry the texts, and perhaps the key, to an address that nobody chose.
      redirect: 'manual',
      signal: signal ? AbortSignal.any([signal, timeoutSignal]) : timeoutSignal,
    });
    body = await response.text();
  } catch (error) {
    const reason = error instanceof Error && error.cause ? error.cause : error;
    throw new TransientError(
      timeoutSignal.aborted ? `gave no answer in ${timeout} ms.` : `could not be reached: ${messageOf(reason)}`,
    );
  }
  const { status } = response;
  const isRefusal = [400, 413, 422].includes(status) || (status === 500 && TOO_LONG.test(body));
  if (response.ok || isRefusal) return { isRefusal, status, body };
  requireTemporary(endpoint, status, body);
  throw new TransientError(describeReply({ status, body }), askedWait(response.headers), status === 429);
}

/** Returns a successful reply or a refusal of the request's content. Any other outcome is an error. */
export function post(endpoint: Endpoint, request: object, signal: AbortSignal | undefined): Promise<Reply> {
  let totalDelayMs = 0;
  // The retry limit and the delay depend on the response, so `shouldRetry` applies both.
  return pRetry(() => sendRequest(endpoint, request, signal), {
    signal,
    retries: Infinity,
    minTimeout: 0,
    async shouldRetry({ error, attemptNumber }) {
      if (!(error instanceof TransientError)) return false;
      const { message, retryAfterMs, isRateLimit } = error;
      // The backoff also applies if the server names a delay, since it may name a short one again and again.
      const firstBackoffMs = retryAfterMs !== undefined ? 50 : isRateLimit ? 1000 : 250;
      const delayMs = Math.max(retryAfterMs ?? 0, Math.min(firstBackoffMs * 2 ** (attemptNumber - 1), MAX_BACKOFF_MS));
      if (delayMs > MAX_DELAY_MS)
        throw endpointError(endpoint, message, `It asks for a wait of ${Math.ceil(delayMs / 1000)} s. Try again then.`);
      const awaitsRateLimit = isRateLimit && endpoint.retries === undefined && totalDelayMs < RATE_LIMIT_TIMEOUT_MS;
      if (attemptNumber > (endpoint.retries ?? RETRIES) && !awaitsRateLimit)
        throw endpointError(endpoint, message, `It was tried ${attemptNumber} times.`);
      await sleep(delayMs, undefined, { signal });
      totalDelayMs += delayMs;
      return true;
    },
  });
}
