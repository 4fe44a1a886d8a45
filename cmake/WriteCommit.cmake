# cmake -DSOURCE=<folder> -DOUTPUT=<file> -P WriteCommit.cmake
# Writes which commit the source is, for `fastfade --version`. No compiler reads the file.

file(STRINGS ${SOURCE}/cmake/archived-commit.txt archived) # `git archive` fills it in
if(archived MATCHES "^[0-9a-f]+$")
    string(SUBSTRING ${archived} 0 7 commit)
elseif(EXISTS ${SOURCE}/.git) # or else git would answer for a repository around the source
    set(git git --no-optional-locks -C ${SOURCE})
    execute_process(COMMAND ${git} rev-parse HEAD
        OUTPUT_VARIABLE head RESULT_VARIABLE failed ERROR_QUIET)
    if(NOT failed)
        string(SUBSTRING ${head} 0 7 commit)
        execute_process(COMMAND ${git} status --porcelain --untracked-files=no
            OUTPUT_VARIABLE changes)
        if(changes)
            string(APPEND commit ", modified")
        endif()
    elseif(EXISTS ${OUTPUT}) # git refuses another user's checkout, as when root installs a build
        return()
    endif()
endif()
if(NOT DEFINED commit)
    set(commit unknown)
endif()
file(CONFIGURE OUTPUT ${OUTPUT} CONTENT "${commit}\n")
