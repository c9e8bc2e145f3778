import type { Command } from "commander";
import { defineMaster } from "../dp/master.js";
import { defineIdentify, defineRead, defineSetAddress, defineWrite } from "../dp/services.js";
import { defineSlave } from "../dp/slave.js";

export function define(command: Command): void {
  defineMaster(command.command("master").description("exchange data with the slaves of a DP file"));
  defineSlave(command.command("slave").description("stand in for the slaves of a DP file"));
  defineRead(
    command.command("read").description("read a DP-V1 record, or a slave's diagnosis, config, inputs or outputs"),
  );
  defineWrite(command.command("write").description("write a DP-V1 record"));
  defineIdentify(command.command("identify").description("read a slave's ident, configuration and name plate (I&M0)"));
  defineSetAddress(command.command("set-address").description("give a slave a new address"));
}
