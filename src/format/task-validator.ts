/** spec/task.schema.json, compiled. The build replaces this module with standalone code for what the readers leave open. */
import { Ajv, type ValidateFunction } from "ajv";
import schema from "../../spec/task.schema.json";

export const validateTask: ValidateFunction = new Ajv({ allErrors: true, allowUnionTypes: true }).compile(schema);
