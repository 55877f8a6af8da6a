import 'reflect-metadata';
import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';

class Greetings {
  greet() {
    return 'hello';
  }
}
class App {}
Get()(Greetings.prototype, 'greet', Object.getOwnPropertyDescriptor(Greetings.prototype, 'greet'));
Controller()(Greetings);
Module({ controllers: [Greetings] })(App);

const app = await NestFactory.create(App, { logger: false });
await app.listen(0, '127.0.0.1');
const greet = async () => (await fetch(await app.getUrl())).text();
console.log((await Promise.all([greet(), greet()])).join(' '));
await app.close();
