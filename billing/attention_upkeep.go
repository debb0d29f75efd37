package billing

// These are about the installation and no tenant. There is at most one item of each kind.
const (
	AttentionDamagedLog    AttentionKind = "damaged-log"
	AttentionMendedLog     AttentionKind = "mended-log"
	AttentionBackupFailing AttentionKind = "backup-failing"
)
