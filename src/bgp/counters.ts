import type { MessageType } from '../wire/message.js';
import type { ErrorCode } from '../wire/notification.js';

/** What went one way on a peer's connections. */
export class MessageCounts {
  readonly messages: Record<MessageType, number> = {
    OPEN: 0,
    UPDATE: 0,
    NOTIFICATION: 0,
    KEEPALIVE: 0,
    'ROUTE-REFRESH': 0,
  };
  /** By "code/subcode". */
  readonly notifications = new Map<string, number>();

  countNotification({ code, subcode }: ErrorCode): void {
    // A peer picks these numbers, and must not be able to grow the map for ever.
    const key = code <= 8 && subcode <= 15 ? `${code}/${subcode}` : 'other';
    this.notifications.set(key, (this.notifications.get(key) ?? 0) + 1);
  }
}
