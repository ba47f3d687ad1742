// Package webhook is for a Discord bot that wants to hear of other programs' moderation
// actions sooner than by polling. The server sends nothing for other platforms, and nothing
// about notes. Most bots do not need it.
//
// A [Verifier] checks deliveries, and [Sign] makes them for tests. Deliveries can be lost,
// repeated or reordered, so use them to wake a moderation.Worker, and not in place of one:
//
//	http.Handle("/opennotes", verifier.Handler(worker.HandleEvent))
//
// Call the client's Webhooks.Register once, since a repeat makes a second hook. To change the
// secret, accept both [WithExtraSecrets], call Webhooks.Update, and then drop the old one.
//
// The signature does not cover the raw body, as upstream's guide says, but the payload as
// Python's orjson writes it with sorted keys. So a Verifier parses the body and writes it
// again; docs/porting.md gives the form. A body may hold 2 MiB, nested 256 deep, with no
// repeated key and no trailing data.
package webhook
