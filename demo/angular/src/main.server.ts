import { mergeApplicationConfig } from '@angular/core';
import { bootstrapApplication, type BootstrapContext } from '@angular/platform-browser';
import { provideServerRendering, RenderMode, withRoutes } from '@angular/ssr';
import { App, config } from './app/app';

const rendering = provideServerRendering(
  withRoutes([
    // A draft is made in the browser, where it is edited.
    { path: 'orders/new', renderMode: RenderMode.Client },
    { path: '**', renderMode: RenderMode.Server },
  ]),
);

export default (context: BootstrapContext) =>
  bootstrapApplication(App, mergeApplicationConfig(config, { providers: [rendering] }), context);
