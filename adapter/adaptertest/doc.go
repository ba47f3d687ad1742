// Package adaptertest is for the tests of a bot that is built on package adapter.
//
// To test the bot's [adapter.Platform], give it to [TestPlatform], which drives it through
// all that the SDK relies on. To test the bot's commands without a chat or a forum, use
// [Platform], which keeps its posts in memory, with package serverstub as the server.
package adaptertest
