import { ProtocolError } from '../../src/wire/notification.js';

/** The NOTIFICATION that `decode` asks for, as "code/subcode data". */
export function refusal(decode) {
  try {
    decode();
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    return brief(error.notification);
  }
  return 'accepted';
}

export const brief = ({ code, subcode, data }) =>
  `${code}/${subcode} ${data.toString('hex')}`.trim();

/** A whole message in hex, as the bytes after its header. */
export const bodyOf = (message) => Buffer.from(message, 'hex').subarray(19);
