package discord

import (
	"maps"
	"slices"
	"sync"
	"time"
)

// onEvent takes each event from the gateway.
func (g *Gateway) onEvent(name string, data []byte) error {
	switch name {
	case "READY", "GUILD_CREATE", "GUILD_DELETE":
		var event guildEvent
		if err := decode(data, &event); err != nil {
			return err
		}
		g.guilds.update(name, event)
	case "INTERACTION_CREATE":
		var interaction Interaction
		if err := decode(data, &interaction); err != nil {
			return err
		}
		g.OnInteraction(&interaction)
	case "MESSAGE_UPDATE", "MESSAGE_DELETE", "MESSAGE_DELETE_BULK":
		var event messageEvent
		if err := decode(data, &event); err != nil {
			return err
		}
		if ids := event.changed(name); len(ids) > 0 && g.InGuild(event.GuildID) {
			g.OnChange(event.GuildID, ids)
		}
	}
	return nil
}

// messageEvent says that a message was updated, or that one or many were deleted.
type messageEvent struct {
	GuildID  string    `json:"guild_id"`
	ID       string    `json:"id"`
	IDs      []string  `json:"ids"`
	EditedAt time.Time `json:"edited_timestamp"`
}

// changed returns the ids of the messages that were edited or deleted.
func (e messageEvent) changed(name string) []string {
	switch {
	case name == "MESSAGE_DELETE_BULK":
		return e.IDs
	case name == "MESSAGE_UPDATE" && e.EditedAt.IsZero():
		return nil // it was pinned, or a link's preview has loaded
	}
	return []string{e.ID}
}

// guilds are those that the bot is in, as the gateway last told it.
type guilds struct {
	mu  sync.Mutex
	ids map[string]bool
}

// guildEvent is the part of READY, GUILD_CREATE and GUILD_DELETE that names guilds.
type guildEvent struct {
	ID          string `json:"id"`
	Unavailable bool   `json:"unavailable"`
	Guilds      []struct {
		ID string `json:"id"`
	} `json:"guilds"`
}

func (g *guilds) update(name string, event guildEvent) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if name == "READY" || g.ids == nil {
		g.ids = map[string]bool{}
	}
	switch name {
	case "READY":
		for _, guild := range event.Guilds {
			g.ids[guild.ID] = true
		}
	case "GUILD_CREATE":
		g.ids[event.ID] = true
	case "GUILD_DELETE":
		if !event.Unavailable { // or else it is an outage, and the bot is still a member
			delete(g.ids, event.ID)
		}
	}
}

// InGuild reports whether the bot is a member of a guild.
func (g *Gateway) InGuild(id string) bool {
	g.guilds.mu.Lock()
	defer g.guilds.mu.Unlock()
	return g.guilds.ids[id]
}

// Guilds returns the ids of the guilds that the bot is a member of.
func (g *Gateway) Guilds() []string {
	g.guilds.mu.Lock()
	defer g.guilds.mu.Unlock()
	return slices.Sorted(maps.Keys(g.guilds.ids))
}
