// Renders as a browser does: under StrictMode, on React's own scheduler, and with no `act`.
import { format } from 'node:util';
import { Component, StrictMode, Suspense } from 'react';
import { flushSync } from 'react-dom';
import { createRoot, hydrateRoot } from 'react-dom/client';
import { expect, onTestFinished, vi } from 'vitest';

/** What React logs of an error that a boundary has caught. */
const CAUGHT = /The above error occurred/;

/** Shows an element, over the server's HTML if there is any. A warning from React fails the test. */
export function show(element, html) {
  const logged = [];
  const allowed = [CAUGHT];
  const note = (...args) => void logged.push(format(...args));
  const spies = ['error', 'warn'].map((level) => vi.spyOn(console, level).mockImplementation(note));
  // React 18 also throws a caught error at the window.
  const silence = (event) => event.preventDefault();
  window.addEventListener('error', silence);

  const container = document.body.appendChild(document.createElement('div'));
  const strict = (child) => <StrictMode>{child}</StrictMode>;
  const options = { onRecoverableError: note };
  container.innerHTML = html ?? '';
  const root = html
    ? hydrateRoot(container, strict(element), options)
    : createRoot(container, options);
  const render = (next) => root.render(strict(next));
  const renderNow = (next) => flushSync(() => render(next));
  if (!html) renderNow(element);

  onTestFinished(() => {
    root.unmount();
    container.remove();
    window.removeEventListener('error', silence);
    for (const spy of spies) spy.mockRestore();
    expect(logged.filter((line) => !allowed.some((pattern) => pattern.test(line)))).toEqual([]);
  });
  return {
    container,
    render,
    renderNow,
    allowLog: (pattern) => allowed.push(pattern),
    shows: (text) => expect.poll(() => visibleText(container)).toBe(text),
    click: (label) =>
      [...container.querySelectorAll('button')].find((each) => each.textContent === label).click(),
    type(name, value) {
      const input = container.querySelector(`[name=${name}]`);
      // React ignores a value that is set through its own property of the element.
      Reflect.set(HTMLInputElement.prototype, 'value', value, input);
      input.dispatchEvent(new Event('input', { bubbles: true }));
    },
  };
}

/** Suspense hides what it had shown, and does not remove it. */
function visibleText(node) {
  if (node.nodeType === Node.TEXT_NODE) return node.data;
  return node.style?.display === 'none' ? '' : [...node.childNodes].map(visibleText).join('');
}

/** Suspense inside an error boundary. The error is a button that resets it. */
export class Guarded extends Component {
  state = { error: undefined };
  static getDerivedStateFromError = (error) => ({ error });

  render() {
    const { error } = this.state;
    if (!error) return <Suspense fallback="waiting">{this.props.children}</Suspense>;
    return <button onClick={() => this.setState({ error: undefined })}>{error.message}</button>;
  }
}
