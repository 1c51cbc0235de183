/** spec/config.schema.json, compiled. The build replaces this module with ajv's standalone code. */
import { Ajv, type ValidateFunction } from "ajv";
import schema from "../../spec/config.schema.json";

export const validateConfig: ValidateFunction = new Ajv({ allErrors: true, allowUnionTypes: true }).compile(schema);
