# With CMAKE_UNITY_BUILD, the default, the files of each folder compile as one. That halves a clean
# build, which mostly reads the same headers over and over. For it, a name that is local to a file
# must be unique in its folder.
function(unity_by_folder target)
    set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
    get_target_property(sources ${target} SOURCES)
    foreach(source ${sources})
        # A Highway kernel includes itself, once for each instruction set.
        file(STRINGS ${source} is_kernel REGEX "foreach_target.h")
        if(NOT is_kernel)
            get_filename_component(folder ${source} DIRECTORY)
            get_filename_component(folder ${folder} NAME)
            set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
        endif()
    endforeach()
endfunction()
