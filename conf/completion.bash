# Bash completion for pcscf, pcscfctl, ecscf and pcscf-lab. Options come from each program's --help.
# shellcheck shell=bash

_pcscf_words() {
	local program=$1 current=$2 command=$3

	if [[ $current == -* ]]; then
		[[ $program == *pcscf-lab ]] || command=
		"$program" ${command:+"$command"} --help 2>&1 | grep -oE -- '--[a-z][a-z0-9-]*'
	elif [[ $program == *pcscfctl && -z $command ]]; then
		echo status registrations calls attempts explain probe unregister reload
	elif [[ $program == *pcscf-lab && -z $command ]]; then
		echo ue pcrf psap scscf load
	fi
}

_pcscf() {
	local program=$1 current=$2 previous=$3 command='' word words

	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		case $word in
		status | registrations | calls | attempts | explain | probe | unregister | reload | \
			ue | pcrf | psap | scscf | load) command=${command:-$word} ;;
		esac
	done
	case $previous in
	-[csd] | --config | --socket | --database) words= ;;
	--verdict) words='accepted challenged redirected rejected abandoned' ;;
	*) words=$(_pcscf_words "$program" "$current" "$command") ;;
	esac
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

# Where there is no word to offer, file names are.
complete -o default -F _pcscf pcscf pcscfctl ecscf pcscf-lab
