package serverstub

// Mode says which contract the stub keeps, where upstream's guide and its server
// disagree.
type Mode string

const (
	// Documented enforces the guide, so that an adapter which forgets a header
	// fails its tests.
	Documented Mode = "documented"
	// Deployed does what the real server was recorded doing, warts included.
	Deployed Mode = "deployed"
)

// rules holds every difference between the modes.
type rules struct {
	checkIdentity bool // else a call without one is filed under a Discord community
	anyPlatform   bool // else a community on an unlisted platform is a 500
	csrf          bool // a write without "Bearer " is a 403, even with X-API-Key
}

var modes = map[Mode]rules{
	Documented: {checkIdentity: true, anyPlatform: true},
	Deployed:   {csrf: true},
}
