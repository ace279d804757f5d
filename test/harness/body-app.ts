import { Controller, Post, UseInterceptors } from '@nestjs/common';
import { registerDecorator } from 'class-validator';
import { DtoBody } from 'nestjs-dtokit';
import { startApp } from './app.js';

/** A rule of the application's own. */
export function Rule(check, options = {}) {
  return (target, propertyName) =>
    registerDecorator({
      name: 'rule',
      target: target.constructor,
      propertyName,
      options,
      validator: { validate: check },
    });
}

/** An application whose one route, POST /, reads a body. Text is sent as a urlencoded form. */
export async function serveBody(platform: string, view, options, setup: any = {}) {
  const { interceptors = [], ...more } = setup;
  const received = [];
  @Controller()
  class Members {
    @Post() @UseInterceptors(...interceptors) save(@DtoBody(view, options) value: object) {
      received.push(value);
    }
  }
  const views = [view].flat();
  const started = await startApp(platform, { controllers: [Members], views, ...more });
  const post = (body, path = '/') => started.http.post(path).send(body);

  async function accepted(body, path?) {
    const response = await post(body, path);
    if (response.status !== 201) throw new Error(`${response.text} ${started.logged}`);
    return received.at(-1);
  }
  const refused = async (body) => (await post(body).expect(400)).body.issues;
  const faults = async (body) => (await refused(body)).map(({ path }) => path);
  const messages = async (body) =>
    (await refused(body)).map(({ path, message }) => `${path}: ${message}`);
  return { ...started, received, post, accepted, refused, faults, messages };
}
