/** One behaviour that every implementation of a port has. `run` throws when the subject lacks it. */
export interface ContractCase<Subject> {
  readonly title: string;
  run(subject: Subject): Promise<void>;
}
