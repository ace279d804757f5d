// What an application puts on its Prisma client.
import { AsyncLocalStorage } from 'node:async_hooks';

export const tenants = new AsyncLocalStorage<number>();

export const OMIT = { owner: { password: true } };

/** Adds a filter to every list of notes that a query includes. */
function withoutDeletedNotes(args) {
  for (const relations of [args.include, args.select]) {
    for (const [name, given] of Object.entries<any>(relations ?? {})) {
      const isNotes = name === 'notes' || name === 'replies';
      if (given === true && !isNotes) continue;
      const nested = withoutDeletedNotes(given === true ? {} : given);
      const where = { deletedAt: null, ...nested.where };
      relations[name] = isNotes ? { ...nested, where } : nested;
    }
  }
  return args;
}

const tenancy = {
  query: {
    item: {
      $allOperations: ({ args, query }) =>
        query({ ...args, where: { ...args.where, tenant: tenants.getStore() } }),
    },
  },
};

const softDeletion = {
  query: {
    $allModels: {
      $allOperations({ model, args, query }) {
        if (['Item', 'Note'].includes(model)) args.where = { deletedAt: null, ...args.where };
        return query(withoutDeletedNotes(args));
      },
    },
  },
};

const totals = {
  query: {
    item: {
      async findMany({ args, query }) {
        const items = await query(args);
        for (const item of items.filter(({ notes }) => notes)) {
          item.total = item.notes.reduce((sum, it) => sum + it.amount, 0);
        }
        return items;
      },
    },
  },
};

export const masks = {
  result: {
    owner: {
      phone: {
        needs: { phone: true, isPrivate: true },
        compute: ({ phone, isPrivate }) => (isPrivate ? '***' : phone),
      },
    },
    note: { email: { compute: () => '***' } },
  },
};

/** The masks come last, since the `$parent` of a model lacks the last extension. */
export const withRules = (prisma) =>
  [tenancy, softDeletion, totals, masks].reduce((client, it) => client.$extends(it), prisma);
