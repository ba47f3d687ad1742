package main

import (
	"context"
	"fmt"
	"math"
	"math/big"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

// One rule keeps the permissions simple: a member deals with a message and its notes only
// in the message's own channel. Discord has then worked out, in the interaction itself,
// that the member can see that channel, and what they and the bot may do there.

// probeTimeout bounds the read of a message at a click, so that a slow Discord loses no note.
const probeTimeout = 2 * time.Second

var (
	errDeleted    = adapter.Refuse("That message has been deleted.")
	errCannotRead = adapter.Refuse("The bot cannot read this channel. In a private thread, mention the bot to add it.")
)

// permissions is a set of discordgo's Permission bits.
type permissions uint64

// UnmarshalText keeps the low 64 bits of a number that Discord may one day make longer.
func (p *permissions) UnmarshalText(text []byte) error {
	all, ok := new(big.Int).SetString(string(text), 10)
	if !ok {
		return fmt.Errorf("permissions %q are not a number", text)
	}
	*p = permissions(all.And(all, new(big.Int).SetUint64(math.MaxUint64)).Uint64())
	return nil
}

func (p permissions) has(wanted permissions) bool {
	return p&wanted == wanted || p&discordgo.PermissionAdministrator != 0
}

// identity is the member, with their role in this channel.
func (i *interaction) identity() opennotes.Identity {
	granted := i.Member.Permissions
	who := identity(i.GuildID, i.Member.User.ID)
	who.Username = i.Member.User.Username
	who.Admin = granted.has(discordgo.PermissionManageServer)
	who.Moderator = who.Admin ||
		granted.has(discordgo.PermissionManageMessages) ||
		granted.has(discordgo.PermissionModerateMembers)
	return who
}

// mayHide keeps the bot from deleting a message for a moderator who could not do it by hand.
func (i *interaction) mayHide() bool {
	return i.Member.Permissions.has(discordgo.PermissionManageMessages)
}

// interactionKey holds the *interaction in the context of each call that a member makes.
type interactionKey struct{}

// isThisChannel is the adapter's CanSee.
func isThisChannel(ctx context.Context, _ opennotes.Identity, channelID string) (bool, error) {
	i, ok := ctx.Value(interactionKey{}).(*interaction)
	return ok && channelID == i.ChannelID, nil
}

// discordAllows refuses, at the click, what Discord would refuse the bot later.
func (b *bot) discordAllows(ctx context.Context, attempt adapter.Attempt) error {
	i, ok := ctx.Value(interactionKey{}).(*interaction)
	if !ok {
		return adapter.ErrNotAllowed
	}
	switch attempt.Op {
	case adapter.OpFlag, adapter.OpWrite:
		return b.canReply(ctx, i, attempt.Post.ID)
	case adapter.OpPublish:
		return b.canReply(ctx, i, attempt.Note.PlatformMessageID)
	case adapter.OpHide:
		return b.canHide(ctx, i, attempt.Post.ID)
	default:
		return nil
	}
}

func (b *bot) canReply(ctx context.Context, i *interaction, messageID string) error {
	if name := i.missingToReply(); name != "" {
		return lacks(name)
	}
	thread := i.Channel.Thread
	locked := thread != nil && thread.Locked
	if locked && !i.AppPermissions.has(discordgo.PermissionManageThreads) {
		return adapter.Refuse("This thread is locked, so no note can be shown in it.")
	}
	return b.probe(ctx, i.ChannelID, messageID)
}

// missingToReply names a permission that the bot needs for a reply here and lacks, or is "".
func (i *interaction) missingToReply() string {
	has := i.AppPermissions.has
	inThread := i.Channel.Thread != nil
	inVoice := i.Channel.Type == discordgo.ChannelTypeGuildVoice || i.Channel.Type == discordgo.ChannelTypeGuildStageVoice
	switch {
	case !has(discordgo.PermissionViewChannel):
		return "View Channel"
	case !has(discordgo.PermissionReadMessageHistory):
		return "Read Message History"
	case inVoice && !has(discordgo.PermissionVoiceConnect):
		return "Connect"
	case inThread && !has(discordgo.PermissionSendMessagesInThreads):
		return "Send Messages in Threads"
	case !inThread && !has(discordgo.PermissionSendMessages):
		return "Send Messages"
	}
	return ""
}

func (b *bot) canHide(ctx context.Context, i *interaction, messageID string) error {
	if !i.mayHide() {
		return adapter.Refuse("Hiding deletes the message, so you need the Manage Messages permission here.")
	}
	if !i.AppPermissions.has(discordgo.PermissionManageMessages) {
		return lacks("Manage Messages")
	}
	return b.probe(ctx, i.ChannelID, messageID)
}

func lacks(permission string) error {
	return adapter.Refuse("The bot needs the " + permission + " permission in this channel, so please tell an admin.")
}

// probe reads a message, to find what permissions do not tell: that it is deleted, is a
// system message, or is in a private thread that the bot is not in. An outage of
// Discord's refuses nothing, since the publisher and the worker try again.
func (b *bot) probe(ctx context.Context, channelID, messageID string) error {
	if !isID(messageID) {
		return adapter.Refuse("That is not about a message on Discord.")
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	m, err := b.discord.message(ctx, channelID, messageID)
	switch {
	case isGone(err):
		return errDeleted
	case isLasting(err):
		return errCannotRead
	case m.isSystem():
		return adapter.Refuse("A system message cannot have a note.")
	}
	return nil
}
