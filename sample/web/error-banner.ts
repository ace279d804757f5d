import { byId } from './dom.js';
import { formatError } from './format.js';

export function showError(error: unknown, retry: () => Promise<void>): void {
  byId('error-text').textContent = formatError(error);
  byId('error').hidden = false;
  byId('retry').onclick = () => {
    hideError();
    byId('grid').focus();
    void retry();
  };
}

export function hideError(): void {
  byId('error').hidden = true;
}
