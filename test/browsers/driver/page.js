// The first script of every test page. Values cross as devalue text, so that dates, Maps and
// undefined arrive alike from all engines.
import { parse, stringify } from 'devalue';

globalThis.runForTest = async (action, args) => {
  try {
    return stringify({ value: await action(...parse(args)) });
  } catch (error) {
    return stringify({ failure: `${error}\n${error?.stack}` });
  }
};

const report = (error) => navigator.sendBeacon('/uncaught', `${error}\n${error?.stack}`);
addEventListener('error', ({ error, message }) => report(error ?? message));
addEventListener('unhandledrejection', ({ reason }) => report(reason));
