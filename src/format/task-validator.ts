/** spec/task.schema.json, compiled. The build replaces this module with ajv's standalone code. */
import { Ajv, type ValidateFunction } from "ajv";
import schema from "../../spec/task.schema.json";

export const validateTask: ValidateFunction = new Ajv({ allErrors: true, allowUnionTypes: true }).compile(schema);
