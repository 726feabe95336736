/** Recognises credentials. Programs may be written by a model or a visitor, so `init` and `index` leave them out. */
import { fieldName } from '../../dsl/ast/field-names.js';
import { type Finding, parseNested } from './classify.js';

/** These patterns apply to a name in snake case. */
const CREDENTIAL_NAME =
  /passw|passphrase|passcode|pwd|secret(?!ar)|credential|token(?!s|_?(?:count|len|limit|usage)|i[sz])|(?:api|access|auth|refresh)_?tokens|(?:api|private|access|auth|signing|encryption|license|session|ssh)_?keys?(?![a-z])|(?:recovery|backup)_codes?|^pin$|(?:^|_)(?:(?:reset|verification|activation|auth|access|login|mfa|2fa)_?codes?$|(?:user|card|login|security)_pin$|pin_hash$|security_answer$|cv[vc]$|(?:pw|t?otp|jwt)(?:_|$)|(?:pass|pass_?hash|key_hash|salt|authorization|cookies?)$)/;
/** A name such as `api_key_id` or `token_type` describes a credential, and does not hold one. */
const DESCRIPTION_NAME = /_(?:id|name|type)$/;
const NUMERIC_CREDENTIAL_NAME =
  /(?:^|_)(?:t?otp|pin|password|passcode|secret|token|api_?key|cv[vc]|(?:reset|verification|activation|auth|access|login|mfa|2fa)_?code)(?:_code)?$/;

/** Password hashes, private keys, JSON web tokens, URLs with a password, and the API keys of OpenAI, Stripe, GitHub and AWS. */
const CREDENTIAL_VALUE =
  /^(?:(?:\$(?:2[aby]|argon2\w*|scrypt)\$|pbkdf2[_:])\S{20,}|-----BEGIN [A-Z ]*PRIVATE KEY-----[\s\S]*|eyJ[\w-]+\.[\w-]+\.[\w-]+|(?:sk-|sk_live_|gh[pousr]_)[\w-]{24,}|AKIA[A-Z\d]{16}|[a-z][\w+:-]{0,30}:\/\/(?:[^\s/:@]*:[^\s/@]+@\S+|\S*[?&;]password=[\s\S]+))$/;

const toSnakeCase = (name: string): string =>
  name
    .replace(/(?<=[a-z])(?=[A-Z])|[^a-zA-Z\d]+/g, '_')
    .toLowerCase()
    .replace(/_+$/, '');

export function isCredentialName(name: string): boolean {
  const snakeCase = toSnakeCase(name);
  return CREDENTIAL_NAME.test(snakeCase) && !DESCRIPTION_NAME.test(snakeCase);
}

function holdsCredentials(name: string, sample: readonly unknown[]): boolean {
  // SQLite stores a flag such as `has_password` as 0 or 1.
  if (sample.length > 0 && sample.every((value) => typeof value === 'boolean' || value === 0 || value === 1))
    return false;
  if (sample.length > 0 && sample.every((value) => typeof value === 'number'))
    return NUMERIC_CREDENTIAL_NAME.test(toSnakeCase(name));
  return isCredentialName(name) || sample.some((value) => typeof value === 'string' && CREDENTIAL_VALUE.test(value));
}

const SAMPLED_LIST_ELEMENTS = 100;

/** The path of the first scalar in `value` that is a credential, by itself or by one of the keys above it. */
function findCredentialPath(value: unknown, path: readonly string[]): readonly string[] | undefined {
  if (value === null || value === undefined) return undefined;
  if (typeof value !== 'object') return path.some((key) => holdsCredentials(key, [value])) ? path : undefined;
  const entries = Object.entries(Array.isArray(value) ? value.slice(0, SAMPLED_LIST_ELEMENTS) : value);
  for (const [key, inner] of entries) {
    const credentialPath = findCredentialPath(inner, [...path, key]);
    if (credentialPath) return credentialPath;
  }
  return undefined;
}

/** The name of the column, or of a path inside it, that holds credentials. Undefined if there is none. */
export function findCredentialField({
  name,
  type,
  sample,
}: Pick<Finding, 'name' | 'type' | 'sample'>): string | undefined {
  if (type === 'vector' || type === 'opaque' || type === 'time' || type === 'boolean') return undefined;
  if (holdsCredentials(name, sample)) return name;
  const path = sample
    .values()
    .map((value) => findCredentialPath(parseNested(value), []))
    .find(Boolean);
  return path && fieldName(name, path);
}
