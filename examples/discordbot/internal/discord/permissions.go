package discord

import (
	"fmt"
	"math"
	"math/big"

	"github.com/bwmarrin/discordgo"
)

// Permissions is a set of discordgo's Permission bits.
type Permissions uint64

// UnmarshalText keeps the low 64 bits of a number that Discord may one day make longer.
func (p *Permissions) UnmarshalText(text []byte) error {
	all, ok := new(big.Int).SetString(string(text), 10)
	if !ok {
		return fmt.Errorf("permissions %q are not a number", text)
	}
	*p = Permissions(all.And(all, new(big.Int).SetUint64(math.MaxUint64)).Uint64())
	return nil
}

// Has reports whether all that is wanted is granted, as it is to an administrator.
func (p Permissions) Has(wanted Permissions) bool {
	return p&wanted == wanted || p&discordgo.PermissionAdministrator != 0
}

// MissingToReply names a permission that the bot needs for a reply here and lacks, or is "".
func (i *Interaction) MissingToReply() string {
	has := i.AppPermissions.Has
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

// IsLocked reports whether this is a thread that is locked to the bot.
func (i *Interaction) IsLocked() bool {
	thread := i.Channel.Thread
	return thread != nil && thread.Locked && !i.AppPermissions.Has(discordgo.PermissionManageThreads)
}
