// Serves stripe-sync-engine's webhook handler on loopback. It is CommonJS because the
// package's ES module cannot find its own migrations.
const { createServer } = require('node:http')
const { StripeSync, runMigrations } = require('@supabase/stripe-sync-engine')
const Stripe = require('stripe')

const { DATABASE_URL, LISTEN, STRIPE_API_BASE, STRIPE_WEBHOOK_SECRET } = process.env
const schema = 'stripe'
const key = 'sk_test_refused'

function fail(error) {
  console.error(error)
  process.exit(1)
}

async function main() {
  // runMigrations reports a failure to its logger and nowhere else.
  await runMigrations({ databaseUrl: DATABASE_URL, schema, logger: { info: () => {}, error: fail } })

  // With these off it stores what a webhook says and asks Stripe nothing, which is its fastest.
  const engine = new StripeSync({
    schema,
    poolConfig: { connectionString: DATABASE_URL, max: 10 },
    stripeSecretKey: key,
    stripeWebhookSecret: STRIPE_WEBHOOK_SECRET,
    autoExpandLists: false,
    backfillRelatedEntities: false,
    revalidateObjectsViaStripeApi: [],
  })
  // Should it ask all the same, the simulator refuses the key and the benchmark stops.
  const simulator = new URL(STRIPE_API_BASE)
  engine.stripe = new Stripe(key, { protocol: 'http', host: simulator.hostname, port: simulator.port, telemetry: false })

  const server = createServer((request, response) => {
    if (request.method !== 'POST') return response.end()
    const chunks = []
    request.on('data', (chunk) => chunks.push(chunk))
    request.on('end', () => {
      engine.processWebhook(Buffer.concat(chunks), request.headers['stripe-signature']).then(() => response.end(), fail)
    })
  })
  const [host, port] = LISTEN.split(':')
  server.listen(Number(port), host)
}

main().catch(fail)
