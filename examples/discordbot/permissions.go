package main

import (
	"context"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/discord"
)

// One rule keeps the permissions simple: a member deals with a message and its notes only
// in the message's own channel. Discord has then worked out, in the interaction itself,
// that the member can see that channel, and what they and the bot may do there.

var (
	errDeleted    = adapter.Refuse("That message has been deleted.")
	errCannotRead = adapter.Refuse("The bot cannot read this channel. In a private thread, mention the bot to add it.")
)

// identity is the member, with their role in this channel.
func (i interaction) identity() opennotes.Identity {
	granted := i.Member.Permissions
	who := identity(i.GuildID, i.Member.User.ID)
	who.Username = i.Member.User.Username
	who.Admin = granted.Has(discordgo.PermissionManageServer)
	who.Moderator = who.Admin ||
		granted.Has(discordgo.PermissionManageMessages) ||
		granted.Has(discordgo.PermissionModerateMembers)
	return who
}

// mayHide keeps the bot from deleting a message for a moderator who could not do it by hand.
func (i interaction) mayHide() bool {
	return i.Member.Permissions.Has(discordgo.PermissionManageMessages)
}

// isThisChannel is the adapter's CanSee.
func isThisChannel(ctx context.Context, _ opennotes.Identity, channelID string) (bool, error) {
	i, ok := interactionFrom(ctx)
	return ok && channelID == i.ChannelID, nil
}

// discordAllows refuses, at the click, what Discord would refuse the bot later.
func (b *bot) discordAllows(ctx context.Context, attempt adapter.Attempt) error {
	i, ok := interactionFrom(ctx)
	if !ok {
		return adapter.ErrNotAllowed
	}
	switch attempt.Op {
	case adapter.OpFlag, adapter.OpWrite:
		if attempt.Post.AuthorID == b.userID {
			return adapter.Refuse("The bot's own messages cannot have a note. If you disagree with a note, rate it.")
		}
		return b.canReply(ctx, i, attempt.Post.ID)
	case adapter.OpPublish:
		return b.canReply(ctx, i, attempt.Note.PlatformMessageID)
	case adapter.OpHide:
		return b.canHide(ctx, i, attempt.Post.ID)
	default:
		return nil
	}
}

func (b *bot) canReply(ctx context.Context, i interaction, messageID string) error {
	if name := i.MissingToReply(); name != "" {
		return lacks(name)
	}
	if i.IsLocked() {
		return adapter.Refuse("This thread is locked, so no note can be shown in it.")
	}
	m, err := b.probe(ctx, i, messageID)
	if m.IsSystem() {
		return adapter.Refuse("A system message cannot have a note.")
	}
	return refusalFor(err)
}

func (b *bot) canHide(ctx context.Context, i interaction, messageID string) error {
	if !i.mayHide() {
		return adapter.Refuse("Hiding deletes the message, so you need the Manage Messages permission here.")
	}
	if !i.AppPermissions.Has(discordgo.PermissionManageMessages) {
		return lacks("Manage Messages")
	}
	_, err := b.probe(ctx, i, messageID)
	return refusalFor(err)
}

// refusalFor finds in a failed read what permissions do not tell: that the message is deleted,
// or is in a private thread that the bot is not in. An outage refuses nothing, since the
// adapter tries its steps again.
func refusalFor(err error) error {
	switch {
	case discord.IsGone(err):
		return errDeleted
	case discord.IsLasting(err):
		return errCannotRead
	}
	return nil
}

func lacks(permission string) error {
	return adapter.Refuse("The bot needs the " + permission + " permission in this channel, so please tell an admin.")
}
