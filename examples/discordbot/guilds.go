package main

import (
	"maps"
	"slices"
	"sync"
)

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

func (g *guilds) has(id string) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.ids[id]
}

func (g *guilds) list() []string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.Sorted(maps.Keys(g.ids))
}
